"""The learner for `facility`: a site is leased when this client's saving passes the lease's net price."""

import numpy as np

from app.engine.learning.assigned.learner import Evidence, NetPriceLearner
from app.engine.planning import wording


class FacilityLearner(NetPriceLearner):
    def _explain(self, evidence: Evidence) -> str:
        say = self._account.catalogue.currency.say
        helped = evidence.bought < evidence.running
        before, after = evidence.running[helped], evidence.bought[helped]
        clients = f"{len(after)} of the last {wording.count(len(helped), 'client')}"
        if not len(after):
            return f"it would have helped {clients}"
        if np.isfinite(before).all():
            return f"it would have saved {clients} {say(float((before - after).mean()))} on average"
        return f"it could have served {clients} at {say(float(after.mean()))} on average"

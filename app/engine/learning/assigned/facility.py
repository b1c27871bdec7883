"""The learner for `facility`: a site is leased when this client's saving passes the lease's net price."""

import numpy as np

from app.engine.learning.assigned.learner import NetPriceLearner, SampleEvidence
from app.engine.planning import wording


class FacilityLearner(NetPriceLearner):
    """Takes the sample as it is, and explains a lease by the travel that it would have saved."""

    def _explain(self, evidence: SampleEvidence) -> str:
        say = self._account.catalogue.currency.say
        if self._account.catalogue.has_capacities:  # Then one lease could not have served them all.
            costs = evidence.bought[np.isfinite(evidence.bought)]
            clients = f"{len(costs)} of the last {wording.count(len(evidence.bought), 'client')}"
            average = f", at {say(float(costs.mean()))} on average" if len(costs) else ""
            return f"it is within reach of {clients}{average}"
        helped = evidence.bought < evidence.running
        before, after = evidence.running[helped], evidence.bought[helped]
        clients = f"{len(after)} of the last {wording.count(len(helped), 'client')}"
        if not len(after):
            return f"it would have helped {clients}"
        if np.isfinite(before).all():
            return f"it would have saved {clients} {say(float((before - after).mean()))} on average"
        return f"it could have served {clients} at {say(float(after.mean()))} on average"

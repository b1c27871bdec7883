"""The two rules with no forecast. They hand back as they do without sites, but only units that are idle."""

from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.policies.baselines import BestRate, Shortest
from app.engine.models.hire.sites.policies.base import SitePolicy
from app.engine.models.hire.sites.sources import Source


class SiteShortest(SitePolicy, Shortest):
    """Gives notice for every unit that its site has not booked on the step on which the notice runs out."""


class SiteBestRate(SitePolicy, BestRate):
    """The careful dispatcher, who keeps units by what all sites have booked together."""

    def booked_cost(self, source: Source, layer: Layer) -> int:
        """The move and the rent, and a second move if the unit's own site needs it meanwhile."""
        return self.fleet.transfer * (1 + source.is_missed(layer)) + source.rent

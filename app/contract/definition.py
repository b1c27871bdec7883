"""A portfolio's settings as they are stored. Reading one runs no validation, so old ones always open."""

import msgspec

from app.contract import zones
from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Location
from app.engine.contracts.hire_terms import HireTerms
from app.engine.contracts.money import Currency
from app.engine.registry import MODELS, Model, ModelSpec
from app.engine.time.calendar import Calendar, Length, Step


class ResourceDefinition(msgspec.Struct, frozen=True, omit_defaults=True):
    id: str
    prices: dict[str, int]
    serves: tuple[str, ...] = ()
    location: Location | None = None
    retired: bool = False
    capacity: int | None = None
    hire: HireTerms | None = None


class Definition(msgspec.Struct, frozen=True, omit_defaults=True):
    id: str
    model: Model
    policy: str
    seed: int
    currency: Currency
    timezone: str
    step: Step
    terms: dict[str, str]
    resources: tuple[ResourceDefinition, ...]
    buy_ahead: str | None = None
    distinct_repeats: bool = False
    cost_per_km: int | None = None
    repriced: bool = False
    """The resources changed after the clock had started."""
    switched: bool = False
    """The policy did."""
    term_starts: dict[str, int] = {}
    risk_limit: int | None = None
    until: int | None = None
    auto_advance: bool = False
    had_capacities: bool = False
    zone_rules: bytes | None = None
    """The zone as it was at creation, for the day on which the time zone tables no longer know its name."""
    transfer: int | None = None

    @classmethod
    def decode(cls, data: bytes) -> "Definition":
        return msgspec.json.decode(data, type=cls)

    def encode(self) -> bytes:
        return msgspec.json.encode(self)

    @property
    def spec(self) -> ModelSpec:
        """The description of its model."""
        return MODELS[self.model]

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.step, zones.stored(self.timezone, self.zone_rules))

    def catalogue(self) -> Catalogue:
        return Catalogue(
            self.model,
            self.calendar,
            self.currency,
            {term: Length.parse(text) for term, text in self.terms.items()},
            tuple(
                Resource(r.id, r.prices, frozenset(r.serves), r.location, r.retired, r.capacity, r.hire)
                for r in self.resources
            ),
            None if self.buy_ahead is None else Length.parse(self.buy_ahead),
            self.distinct_repeats,
            self.cost_per_km,
            self.term_starts,
            self.risk_limit,
            self.until,
            self.had_capacities,
            self.transfer,
        )

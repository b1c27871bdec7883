"""`adaptive` in `cover` and `facility`. The learner places each demand; a round is then planned as one."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from app.engine.contracts.demand import Demand, Promise
from app.engine.learning.base import AssignedLearner
from app.engine.planning import risk
from app.engine.planning.choice import Choice, Reach, cheapest_choice, fill, reconnect
from app.engine.planning.mix import cheapest_mix
from app.engine.planning.placement import Placement
from app.engine.policies.adaptive.base import COPIED, MODEST, Adaptive
from app.engine.policies.adaptive.guard import Guard
from app.engine.policies.adaptive.replanning import replan
from app.engine.policies.base import KEPT, AssignedPolicy, Request
from app.engine.state.account import Account, Draft, Order, orders_of, total_cost
from app.engine.time.timeline import Span


class AssignedAdaptive(Adaptive, AssignedPolicy):
    """Takes the first way to serve a demand that the guard and `risk_limit` allow.

    It tries the learner's choices, then the cheapest way for today, and last copies of the shadow's leases.
    """

    shadow: AssignedPolicy

    def __init__(
        self, account: Account, learner: AssignedLearner, thesis: Callable[[Account], AssignedPolicy]
    ) -> None:
        super().__init__(account)
        self.guard = Guard(account)
        self._learner = learner
        self.shadow = thesis(self.guard.shadow)

    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        return self._place(requests)[1]

    def place(self, requests: Sequence[Request]) -> list[Placement]:
        return self._place(requests)[0]

    def tidy(self, placements: Sequence[Placement], drafts: list[Draft]) -> None:
        super().tidy(placements, drafts)
        if drafts and len(placements) > 1:
            replan(self.account, self.guard, placements, drafts, may_move=self.may_move)
            super().tidy(placements, drafts)

    @property
    def may_move(self) -> bool:
        """With capacities a move would take room that the reserve counts on."""
        return super().may_move and not self.catalogue.has_capacities

    def prolong(self, request: Request, added: Sequence[Span]) -> Placement:
        """The shadow takes on what was added, at our resources, so that its leases can stand in."""
        demand, reach = request
        shadow = self.guard.shadow
        for resource in reach:
            offers = self.catalogue.offers[resource]
            gaps = shadow.holdings.lacking(resource, added) if offers else []
            self.guard.record_shadow(shadow.buy(cheapest_mix(self.calendar, offers, gaps)))
            for span in added:
                shadow.holdings.occupy([resource], span, shadow.clock.now)
        choice = self._choose(demand, reach, Choice(demand.start, tuple(reach), (), KEPT))
        return Placement.of(self.account, demand, reach, choice)

    def withdraw(self, promise: Promise) -> None:
        self.shadow.withdraw(promise)

    def _place(self, requests: Sequence[Request]) -> tuple[list[Placement], list[Choice]]:
        shadow = self.guard.shadow
        placements = []
        choices = []
        with shadow.drafting() as drafts:
            theirs = self.shadow.place([self._with_shadow_in_step(request) for request in requests])
            self.shadow.tidy(theirs, drafts)
        self.guard.record_shadow(orders_of(drafts), sum(their.connection_cost for their in theirs))
        # The shadow's room is compared with ours demand by demand.
        for their in theirs:
            their.vacate(shadow)
        for (demand, reach), their in zip(requests, theirs, strict=True):
            their.occupy(shadow)
            choices.append(self._choose(demand, reach, Choice(their.span.start, their.resources)))
            placements.append(Placement.of(self.account, demand, reach, choices[-1]))
        return placements, choices

    def _with_shadow_in_step(self, request: Request) -> Request:
        """The shadow must not rely on a retired resource, unless we are sure to have room there too."""
        if self.catalogue.has_capacities:
            offers = self.catalogue.offers
            return Request(request.demand, {r: cost for r, cost in request.reach.items() if offers[r]})
        return self.without_lapsing(request)

    def _choose(self, demand: Demand, reach: Reach, theirs: Choice) -> Choice:
        with self.account.holdings.weighing(demand.quantity):
            choice = self._buy_best(demand, reach, theirs)
            self.account.explain(choice.why)
            return choice if self.catalogue.has_capacities else reconnect(self.account, demand, reach, choice)

    def _buy_best(self, demand: Demand, reach: Reach, theirs: Choice) -> Choice:
        guard = self.guard
        limit = self.catalogue.risk_limit
        cheapest = None if limit is None else cheapest_choice(self.account, demand, reach)

        def over_limit(choice: Choice) -> int:
            stake = choice.cost(reach) - cheapest.cost(reach) if cheapest and choice.orders else 0
            return stake if stake > (limit or 0) else 0

        objection = ""
        for choice in self._choices(demand, reach, theirs):
            further = choice.connection_cost(reach) - theirs.connection_cost(reach)
            top_up = self._top_up(demand, choice)
            cost = total_cost([*choice.orders, *top_up]) + further
            if stake := over_limit(choice):
                objection = objection or f"{risk.objection(self.account, stake)}, "
            elif not guard.can_afford(cost):
                objection = objection or guard.objection(cost, guard.state.headroom, "")
            else:
                guard.charge(further)
                guard.reserve(top_up)
                why = f"{objection}so this is the next best" if objection else choice.why
                return Choice(choice.start, choice.resources, choice.orders and guard.buy(choice.orders), why)
        drafted = len(self.account.drafts or ())
        copies = [order for r in theirs.resources for order in self._copy(demand, theirs.start, r)]
        copied = theirs._replace(orders=copies, why=objection + COPIED)
        if not cheapest or not (stake := over_limit(copied)):
            return copied
        self._take_back_since(drafted)
        guard.charge(cheapest.connection_cost(reach) - theirs.connection_cost(reach))
        why = f"{risk.objection(self.account, stake)}, {MODEST}"
        return cheapest._replace(orders=guard.buy(cheapest.orders), why=why)

    def _choices(self, demand: Demand, reach: Reach, theirs: Choice) -> Iterable[Choice]:
        if self.catalogue.distinct_repeats:
            # A resource is used up by serving, so the shadow's leases fit later only if we use up the same.
            demand = demand.fixed_at(theirs.start)
            reach = {r: reach[r] for r in theirs.resources}
        proposals = self._learner.choices(*self.without_lapsing(Request(demand, reach)))
        if self.catalogue.has_capacities:
            proposals = (self._with_room(demand, choice) for choice in proposals)
        return chain(proposals, self._modest(demand, reach))

    def _with_room(self, demand: Demand, choice: Choice) -> Choice:
        """A heavy demand may need more leases than the one that the learner had in mind."""
        end = self.calendar.add(choice.start, demand.duration)
        self.account.count(choice.orders)
        more = [order for r in choice.resources for order in fill(self.account, r, choice.start, end)]
        self.account.count(choice.orders, -1)
        return choice._replace(orders=[*choice.orders, *more])

    def _modest(self, demand: Demand, reach: Reach) -> Iterable[Choice]:
        if choice := cheapest_choice(self.account, demand, reach):
            yield choice

    def _top_up(self, demand: Demand, choice: Choice) -> list[Order]:
        if not self.catalogue.has_capacities:
            return []
        taken = Span(choice.start, self.calendar.add(choice.start, demand.duration), demand.quantity)
        return [order for r in choice.resources for order in self.guard.top_up(r, taken, choice.orders)]

    def _copy(self, demand: Demand, start: int, resource: int) -> list[Order]:
        end = self.calendar.add(start, demand.duration)
        holdings = self.account.holdings

        def missing(step: int) -> int:
            return sum(gap.value for gap in holdings.gaps(resource, step, step + 1))

        orders = self.guard.copy(holdings.gaps(resource, start, end), missing, resource)
        # Something is left only after a void or a change of catalogue.
        return orders + self.account.buy(fill(self.account, resource, start, end))

"""Random calls under which `transfer` comes and goes, with the sites' state checked against the pool's."""

from random import Random

from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from tests.hire.contracts import POLICIES
from tests.hire.real_life import RealLifeMachine, real_life_body
from tests.hire.simulation import EngineDesk
from tests.hire.sites.machine import SITES


class LabellingMachine(RealLifeMachine):
    def need(self, ahead=0):
        return super().need(ahead) | {"site": self.random.choice(SITES)}


def check_sites_add_up(portfolio):
    """Together they have the pool's load and its units, and no lease has fewer than none anywhere."""
    now = portfolio.clock
    sites = list(portfolio.rules.fleet.sites)
    loads = Timeline.of(span for site in sites for span in site.load.spans(now, FOREVER))
    units = [span for site in sites for line in site.units.values() for span in line.spans(now, FOREVER)]
    assert loads.spans(now, FOREVER) == portfolio.rules.load.promised.spans(now, FOREVER)
    assert Timeline.of(units).spans(now, FOREVER) == portfolio.account.holdings.total.spans(now, FOREVER)
    assert all(span.value >= 0 for span in units)


def run(seed):
    """Runs audited without sites, gets them, goes on, gives them up and gets them again."""
    random = Random(seed)
    body = real_life_body(random, policy=random.choice(POLICIES))
    desk = EngineDesk(body, random)
    machine = LabellingMachine(desk, random, body)
    machine.run(25)
    machine.advance(0)
    for _ in range(2):
        desk.call("patch", {"transfer": random.choice(["0", "9", "60"])})
        check_sites_add_up(desk.engine)
        now = desk.engine.clock
        lacking = any(site.spare.at(now) < 0 for site in desk.engine.rules.fleet.sites)
        assert not lacking or desk.engine.rules.load.shortfalls(now, now + 1), "a unit at work is misplaced"
        for _ in range(12):
            _call(machine, desk, random)
            check_sites_add_up(desk.engine)
        desk.call("patch", {"transfer": None})
        _call(machine, desk, random)
    return 52


def _call(machine, desk, random):
    match random.randrange(6):
        case 0 | 1:
            machine.books.now += random.choice([0, 1, 1, 3])
            desk.call("advance", {"id": machine.new_id(), "at": machine.label()})
        case 2 | 3:
            desk.call("book", {"id": machine.new_id(), **machine.need()})
        case 4 if desk.releases:
            desk.call("void_release", machine.pick(desk.releases), {})
        case 5 if desk.leases:
            desk.call("void", machine.pick(desk.leases), {"id": machine.new_id()})

"""The manual's procedure for a restore, with the built-in clock and a receiver that drops known ids."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import CARD, new_tenant, one_resource, running_api
from tests.support.backups import copy_database
from tests.support.databases import scratch_database
from tests.support.receivers import receiver
from tests.support.servers import COMMAND, Server, wait_until

pytestmark = pytest.mark.slow

MODELS = ("units", "hire")
LOOPBACK = {"webhook_networks": "127.0.0.1/32"}
BACKUP_DAY, CRASH_DAY = -6, -2
"""Counted from today, so that the restored clock is overdue."""


class Firm:
    """Books a job each day, keeps its calls with their answers, and acts once on each event id."""

    def __init__(self, listening):
        self._listening = listening
        self._began = datetime.now(UTC)
        self.now = self._began + timedelta(BACKUP_DAY - 1)
        self.calls = []

    def on(self, day):
        # Where it is about noon, so that the day does not change under the test.
        return str((self._began + timedelta(day, hours=12 - self._began.hour)).date())

    def set_up(self, http):
        self.tenant = new_tenant(http)
        self.hook = self.tenant.post("/v1/webhooks", {"url": self._listening.url})["id"]
        zone = f"Etc/GMT{self._began.hour - 12:+}"
        rules = {"buy_ahead": "P1D", "auto_advance": True, "timezone": zone, "policy": "shortest"}
        self.portfolios = [self.tenant.portfolio(m, id=m, **rules, **one_resource(m, CARD)) for m in MODELS]

    def go_on_with(self, http):
        self.tenant = self.tenant.through(http)
        self.portfolios = [portfolio.through(http) for portfolio in self.portfolios]

    def work(self, day):
        self.now = self._began + timedelta(day)
        self.wait_for_the_clock(day)
        for number, portfolio in enumerate(self.portfolios):
            for lead in (0, 3):
                body = {"id": f"{day}/{lead}", "at": self.on(day), "start": self.on(day + lead)}
                body["quantity"] = 1 + day % 3
                self.calls.append((day, number, body, portfolio.post("/demands", body)))

    def wait_for_the_clock(self, day):
        wait_until(lambda: all(portfolio.get()["clock"] == self.on(day) for portfolio in self.portfolios))

    def deliveries(self, status):
        return self.tenant.items(f"/v1/webhooks/{self.hook}/deliveries", status=status)

    def orders(self):
        """What the receiver has ordered once all is delivered, by portfolio."""
        wait_until(lambda: not self.deliveries("pending"))
        events = {request.event["id"]: request.event for request in self._listening.received}
        bought = [event for _, event in sorted(events.items()) if event["type"] == "lease.bought"]
        return {m: [event["data"] for event in bought if event["portfolio"] == m] for m in MODELS}


@pytest.fixture
def restored(database_kind, empty_database_url, tmp_path):
    """A firm that worked on for some days after its backup, and the settings of a server on that backup."""
    with receiver() as listening, scratch_database(database_kind, tmp_path) as restored_url:
        firm = Firm(listening)
        with running_api(empty_database_url, lambda: firm.now, **LOOPBACK) as http:
            firm.set_up(http)
            for day in range(BACKUP_DAY - 1, CRASH_DAY + 1):
                firm.work(day)
                if day == BACKUP_DAY:
                    copy_database(empty_database_url, restored_url, tmp_path)
            firm.before_the_crash = firm.orders()
            firm.last_event = firm.portfolios[0].items("/events")[-1]["id"]
        yield firm, {"database_url": restored_url, **LOOPBACK}


def test_after_the_calls_are_repeated_nothing_is_lost_and_nothing_ordered_twice(restored, tmp_path):
    firm, settings = restored
    with Server(tmp_path, command=(*COMMAND, "serve", "--paused"), **settings) as server:
        firm.go_on_with(server.http)
        assert "Paused" in server.http.get("/").text
        delivered = firm.deliveries("delivered")
        for day in range(BACKUP_DAY + 1, CRASH_DAY + 1):
            for portfolio in firm.portfolios:
                portfolio.post("/advance", {"id": f"restore-{day}", "at": firm.on(day)})
            for called_on, number, body, answer in firm.calls:
                if called_on == day:
                    assert firm.portfolios[number].post("/demands", body) == answer
        assert firm.portfolios[0].items("/events", after=firm.last_event) == []
        assert firm.deliveries("delivered") == delivered

    with Server(tmp_path, **settings) as server:
        firm.go_on_with(server.http)
        firm.wait_for_the_clock(0)
        for (model, orders), portfolio in zip(firm.orders().items(), firm.portfolios, strict=True):
            assert [order["id"] for order in orders] == [lease["id"] for lease in portfolio.items("/leases")]
            before = firm.before_the_crash[model]
            assert orders[: len(before)] == before


def test_without_them_a_new_order_still_arrives_and_the_feed_skips_nothing(restored, tmp_path):
    firm, settings = restored
    with Server(tmp_path, paused=True, **settings) as server:
        firm.go_on_with(server.http)
        portfolio = firm.portfolios[0]
        kept = {lease["id"] for lease in portfolio.items("/leases")}
        lost = [order["id"] for order in firm.before_the_crash["units"] if order["id"] not in kept]
        assert lost == [f"ls_{len(kept) + n + 1}" for n in range(len(lost))]
        bought = portfolio.demand("new", firm.on(0), start=firm.on(1), quantity=7)["buy"]
        for number in range(len(lost) + 20):  # The counter passes that of the last event that was lost.
            portfolio.demand(f"more-{number}", firm.on(0))
        assert bought[0]["id"] == lost[0]
        refusal = portfolio.expect(422, "GET", "/events", params={"after": firm.last_event})
        assert "if a backup was restored" in refusal["detail"]

    with Server(tmp_path, **settings) as server:
        firm.go_on_with(server.http)
        assert bought[0] in firm.orders()["units"]

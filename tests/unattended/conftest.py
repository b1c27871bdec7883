import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from app.service.unattended.clock import AutoAdvancer
from app.service.unattended.webhooks.delivery_worker import DeliveryWorker
from app.store.unattended import deliveries
from tests.support.api import new_tenant, running_api
from tests.support.databases import scratch_database


class Manual:
    """A service whose time stands still, and whose clock and deliveries run only when told to."""

    def __init__(self):
        self.now = datetime.now(UTC)

    def set(self, moment):
        self.now = datetime.fromisoformat(moment).astimezone(UTC)

    def wait(self, **length):
        self.now += timedelta(**length)

    def tick(self):
        while AutoAdvancer(self.service).run_next():
            pass

    def deliver(self):
        async def all_due():
            for queue in deliveries.waiting(self.service.database, self.service.now_us()):
                while await DeliveryWorker(self.service).send_next(queue):
                    pass

        asyncio.run(all_due())

    def metric(self, name):
        lines = self.tenant.http.get("/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"leasewise_{name} "))


@pytest.fixture(scope="module")
def _manual(database_kind, tmp_path_factory):
    manual = Manual()
    with (
        scratch_database(database_kind, tmp_path_factory.mktemp("manual")) as url,
        pytest.MonkeyPatch.context() as patch,
    ):
        for runner in (AutoAdvancer, DeliveryWorker):
            patch.setattr(f"app.api.application.{runner.__name__}", _Idle)
        with running_api(url, lambda: manual.now, webhook_networks="127.0.0.1/32") as manual.http:
            patch.undo()
            manual.service = manual.http.app.state.gateway.service
            yield manual


class _Idle:
    def __init__(self, _):
        self.start = self.stop = lambda: None


@pytest.fixture
def manual(_manual):
    _manual.now, _manual.tenant = datetime.now(UTC), new_tenant(_manual.http)
    yield _manual
    for kind in ("portfolios", "webhooks"):
        for item in _manual.tenant.items(f"/v1/{kind}"):
            _manual.tenant.expect(204, "DELETE", f"/v1/{kind}/{item['id']}")

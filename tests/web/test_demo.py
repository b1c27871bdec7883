import re
import signal
from datetime import UTC, date, datetime

import pytest

from app.demo.examples import EXAMPLES
from tests.support.api import Caller
from tests.support.servers import COMMAND, Server, wait_until
from tests.support.timeouts import HANG_S


def demo(folder):
    return Server(folder, command=(*COMMAND, "demo"), database_url=f"sqlite:///{folder / 'real.db'}")


@pytest.mark.slow
def test_the_demo_serves_each_model_up_to_today_and_leaves_nothing_behind(tmp_path):
    began = datetime.now(UTC).date().isoformat()
    with demo(tmp_path) as server:
        printed = server.log.read_text()
        tenant = Caller(server.http, re.search(r"lw_\w+", printed)[0])
        wait_until(lambda: tenant.get("/v1/portfolios/generated-scissor-lifts")["clock"] >= began)
        portfolios = {portfolio["model"]: portfolio for portfolio in tenant.items("/v1/portfolios")}
        assert f"Open {server.url}/" in printed
        assert "generated" in server.http.get("/").text
        assert set(portfolios) == {"hire", "permit", "units", "cover", "facility"}
        assert portfolios["units"]["next_due"] > portfolios["units"]["clock"]
        for portfolio in portfolios.values():
            assert portfolio["id"].startswith("generated-")
            assert portfolio["clock"] >= began
            demands = tenant.items(f"/v1/portfolios/{portfolio['id']}/demands", limit=1000)
            assert {"covered"} <= {demand["status"] for demand in demands} <= {"covered", "scheduled"}
        assert list(tmp_path.glob("leasewise-demo-*/demo.db"))
        server.process.terminate()
        assert server.process.wait(HANG_S) == 0
    assert list(tmp_path.iterdir()) == [server.log]


def test_ctrl_c_during_the_start_leaves_nothing_behind(tmp_path):
    server = demo(tmp_path)
    server.launch()
    try:
        wait_until(lambda: list(tmp_path.glob("leasewise-demo-*/demo.db")))
        server.process.send_signal(signal.SIGINT)
        server.process.wait(HANG_S)
    finally:
        server.__exit__()
    assert list(tmp_path.iterdir()) == [server.log]
    assert "Traceback" not in server.log.read_text()


def test_the_generated_demand_is_the_same_on_every_run():
    assert all(example.demands(date(2026, 3, 2)) == example.demands(date(2026, 3, 2)) for example in EXAMPLES)

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from io import BytesIO
from operator import itemgetter

import httpx
import pytest
from openpyxl import Workbook
from standardwebhooks import Webhook

from app.client import Client, LeasewiseError, Retries, verify_webhook
from tests.support.api import new_tenant, portfolio_body
from tests.support.receivers import receiver
from tests.support.servers import Server, wait_until

QUICKLY = Retries(attempts=4, first_delay_s=0, max_delay_s=0)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("client"), webhook_networks="127.0.0.1/32") as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.url, new_tenant(server.http).key) as client:
        yield client


def test_every_call_reaches_its_route(client):
    portfolio, first = (
        client.create_portfolio(portfolio_body(id="lifts #1?", buy_ahead="P0D")),
        date(2024, 3, 1),
    )
    assert portfolio.import_history(b"at\n01/02/2024\n", date_order="dmy")["imported"] == 1
    assert portfolio.import_history([{"id": "h", "at": date(2024, 1, 1)}])["imported"] == 1
    portfolio.update(resources=[{"id": "supplier", "prices": {"day": Decimal("1E+2")}}], policy="shortest")
    assert portfolio.quote("a", at=first) == portfolio.post_demand("a", at=first) == portfolio.demand("a")
    portfolio.post_batch([{"id": id, "at": first, "start": "2024-03-02"} for id in "bc"])
    assert portfolio.cancel("c")["status"] == "cancelled"
    assert portfolio.advance("daily", date(2024, 3, 2))["lease_cost"] == "100.00"
    portfolio.hold("own", resource="supplier", start=first, end=None)
    assert portfolio.void("no", lease="ls_2")["buy"] == []
    assert [
        lease["id"] for lease in portfolio.leases(after="ls_1", expires_after=first, status="active")
    ] == ["own"]
    assert [demand["id"] for demand in portfolio.demands()] == ["a", "b", "c"]
    assert (portfolio.report()["committed"], portfolio.state()["policy"]) == ("100.00", "shortest")
    job = portfolio.start_backtest()
    assert wait_until(lambda: portfolio.backtest(job["id"])["result"])["demands"] == 2
    assert list(client.portfolios()) == [portfolio.get()]
    portfolio.delete()
    assert list(client.portfolios()) == []


def test_a_booking_is_put_as_it_stands(client):
    portfolio, day = client.create_portfolio(portfolio_body()), date(2024, 3, 1)
    first = portfolio.put_demand("a/b", version=1, at=day, start=day, end=date(2024, 3, 4))
    longer = {"version": 3, "at": day, "start": day, "end": date(2024, 3, 20)}
    assert portfolio.quote("a/b", **longer) == (second := portfolio.put_demand("a/b", **longer))
    with pytest.raises(LeasewiseError, match="superseded"):
        portfolio.put_demand("a/b", version=2, at=day, cancelled=True)
    assert list(portfolio.versions("a/b")) == [first, second]
    chosen = portfolio.post_demand("c", at=day, starts_on=(date(2024, 5, 7), "2024-05-14"))
    assert chosen["start"] in ("2024-05-07", "2024-05-14")


def test_hired_units_are_released_and_stay_after_all(client):
    portfolio = client.create_portfolio(portfolio_body("hire"))
    portfolio.post_demand("a", at="2024-03-01", duration="P3D", quantity=2)
    (release,) = portfolio.release("back", lease="ls_1", quantity=1, end=date(2024, 3, 4))["release"]
    assert portfolio.void_release("stayed", release=release["id"])["voided"] == release["id"]
    assert ([listed["status"] for listed in portfolio.releases()], portfolio.hires()["units"]) == (
        ["void"],
        2,
    )


def test_what_is_out_and_what_is_owned_is_entered_and_billed(client):
    portfolio = client.create_portfolio(portfolio_body("hire"))
    first = date(2024, 3, 1)
    assert portfolio.own("ours", quantity=2)["resource"] is None
    assert portfolio.own("later", start=date(2024, 6, 1))["start"] == "2024-06-01"
    hire = portfolio.enter_hire("C/1", resource="supplier", start=first, quantity=3, reference="PO 1")
    assert itemgetter("id", "start", "out", "reference")(hire) == ("C/1", "2024-03-01", 3, "PO 1")
    job = portfolio.post_demand("a", at="2024-03-02", open_ended=True, quantity=5)
    assert (job["end"], job["buy"]) == (None, [])
    (line,) = client.statement(first, date(2024, 4, 1), resource="supplier")
    assert (line["lease"], line["total"]) == ("C/1", "2250.00")  # Three units for two days.
    assert list(client.statement(first, date(2024, 4, 1), resource="another")) == []


def test_units_are_called_off_voided_and_given_references(client):
    supplier = {"id": "yard", "prices": {"day": "100"}, "call_off": "P1D"}
    portfolio = client.create_portfolio(portfolio_body("hire", resources=[supplier], buy_ahead="P5D"))
    for version, quantity in enumerate((5, 4, 3)):
        portfolio.put_demand("a", version=version + 1, at="2024-03-01", start="2024-03-04", quantity=quantity)
    assert [withdrawal["id"] for withdrawal in portfolio.withdrawals(after="wd_1")] == ["wd_2"]
    assert portfolio.void("short", lease="ls_1", quantity=1)["buy"][0]["quantity"] == 1
    assert portfolio.set_lease_reference("ls_1", "PO 1")["reference"] == "PO 1"
    release = portfolio.advance("over", "2024-03-05")["release"][0]["id"]
    assert portfolio.set_release_reference(release, "OH 1")["reference"] == "OH 1"
    assert portfolio.set_lease_reference("ls_1", None)["reference"] is None
    assert portfolio.set_release_reference(release, None)["reference"] is None


def test_units_are_placed_moved_and_collected_by_site(client):
    lifts = client.create_portfolio(portfolio_body("hire", transfer="95"))
    lifts.own("ours", site="Depot")
    lifts.enter_hire("C-1", resource="supplier", start=date(2024, 1, 1), quantity=2, site="Harbour")
    (ours,) = lifts.post_demand("job", at=date(2024, 1, 2), site="School")["move"]
    (yours,) = lifts.move("trip 1", lease="C-1", origin="Harbour", to="Mill", quantity=1, cost=0)["move"]
    assert [move["id"] for move in lifts.moves(after=ours["id"])] == [yours["id"]]
    assert lifts.release("back", lease="C-1", site="Mill")["release"][0]["site"] == "Mill"
    assert lifts.void_move("no lorry", move=ours["id"])["voided"] == ours["id"]
    assert lifts.update(transfer=None)["transfer"] is None


def test_a_backtest_counts_owned_machines_if_asked(client):
    portfolio = client.create_portfolio(portfolio_body())
    portfolio.own("ours")
    job = portfolio.start_backtest([{"id": "a", "at": "2024-03-01"}], own=True)
    assert wait_until(lambda: portfolio.backtest(job["id"])["result"])["optimum"]["cost"] == "0.00"


def test_files_go_with_their_options(client):
    portfolio, book, file = client.create_portfolio(portfolio_body()), Workbook(), BytesIO()
    for row in (["Out", "Back", "Depot"], *(["2024-03-01", "2024-03-02", depot] for depot in "ABC")):
        book.active.append(row)
    book.save(file)
    options = {"column": ["start=Out", "end=Back"], "where": {"Depot": ["A", "B"]}, "end_inclusive": True}
    assert portfolio.import_history(file.getvalue(), **options)["imported"] == 2
    assert portfolio.import_history(b"From,To\n2024-03-01,\n", open_until=date(2024, 3, 9))["imported"] == 1
    event = b"BEGIN:VEVENT\r\nUID:a\r\nDTSTART;VALUE=DATE:20240301\r\nEND:VEVENT\r\n"
    assert portfolio.import_history(b"BEGIN:VCALENDAR\r\n%bEND:VCALENDAR\r\n" % event)["imported"] == 1


@pytest.mark.parametrize("id", ["..", "a/../b", "%2F", "ü ?#"])
def test_ids_survive_the_path(client, id):
    portfolio = client.create_portfolio(portfolio_body())
    assert portfolio.post_demand(id) == portfolio.demand(id)


def test_lists_follow_their_cursors(client):
    portfolio = client.create_portfolio(portfolio_body(policy="shortest"))
    portfolio.post_demand("a", duration="P1001D")
    assert len({lease["id"] for lease in portfolio.leases()}) == 1001


def test_a_refusal_carries_its_code_and_fields(client):
    with pytest.raises(LeasewiseError) as refusal:
        client.create_portfolio(portfolio_body()).post_demand("a", quantity=0)
    error = refusal.value
    assert (error.code, error.status, error.errors[0]["pointer"]) == ("invalid_request", 422, "/quantity")


class Lossy(httpx.HTTPTransport):
    """Loses the first answer."""

    def __init__(self):
        super().__init__()
        self.statuses = []

    def handle_request(self, request):
        response = super().handle_request(request)
        self.statuses.append(response.status_code)
        if len(self.statuses) == 1:
            response.read()
            raise httpx.ReadError("lost")
        return response


@pytest.fixture
def lossy(server):
    """A portfolio, a client that loses its first answer, and the statuses that the server gave that."""
    portfolio, transport = new_tenant(server.http).portfolio(), Lossy()
    with Client(server.url, portfolio.key, retries=QUICKLY, transport=transport) as client:
        yield portfolio, client, transport.statuses


def test_a_lost_answer_is_asked_for_again_and_buys_once(lossy):
    portfolio, client, statuses = lossy
    decision = client.portfolio("p").post_demand("a")
    assert statuses == [201, 200]
    assert [lease["id"] for lease in portfolio.items("/leases")] == [decision["buy"][0]["id"]]


def test_a_lost_answer_queues_no_second_backtest(lossy):
    portfolio, client, _ = lossy
    job = client.portfolio("p").start_backtest([{"id": "a", "at": "2024-03-01"}])
    assert [listed["id"] for listed in portfolio.items("/backtests")] == [job["id"]]


def test_a_deletion_whose_answer_was_lost_has_succeeded(lossy):
    _, client, statuses = lossy
    client.portfolio("p").delete()
    assert statuses == [204, 404]
    with pytest.raises(LeasewiseError, match="not_found"):
        client.portfolio("p").delete()


def test_a_lost_answer_makes_no_second_webhook(lossy):
    _, client, _ = lossy
    with receiver() as listening, pytest.raises(LeasewiseError, match="unreachable"):
        client.create_webhook(listening.url)
    assert len(list(client.webhooks())) == 1


def test_a_key_may_end_in_a_newline(server):
    with Client(f"{server.url}/\n", f"{new_tenant(server.http).key}\n") as client:
        assert list(client.portfolios()) == []


@pytest.mark.parametrize(
    ("url", "key"),
    [
        ("127.0.0.1:8000", "secret"),
        ("secret", "http://127.0.0.1"),
        ("http://127.0.0.1", "sec\nret…"),
        ("http://127.0.0.1", ""),
    ],
)
def test_a_bad_url_or_key_is_refused_at_once_without_being_shown(url, key):
    with pytest.raises(LeasewiseError) as refusal:
        Client(url, key)
    assert "sec" not in repr(refusal.value)


@pytest.mark.parametrize("page", ["<html>Sign in</html>", "", "null"])
def test_a_proxys_page_is_named_as_such(page):
    mock = httpx.MockTransport(lambda _: httpx.Response(200, text=page))
    with pytest.raises(LeasewiseError, match="unexpected_answer"):
        Client("http://127.0.0.1", "key", transport=mock).portfolio("p").get()


def test_settings_are_changed_one_by_one_and_removed_by_none(client):
    portfolio = client.create_portfolio(portfolio_body())
    portfolio.update(risk_limit=Decimal(500), until=date(2030, 1, 1))
    assert itemgetter("risk_limit", "until")(portfolio.update(until=None)) == ("500.00", None)


def test_events_are_read_and_webhooks_looked_after(client):
    with receiver() as listening:
        made, portfolio = client.create_webhook(listening.url), client.create_portfolio(portfolio_body())
        hook = client.webhook(made["id"])
        portfolio.post_demand("a")
        (event,) = portfolio.events()
        wait_until(lambda: list(hook.deliveries(status="delivered")))
        secret = hook.rotate()["secret"]
        assert (hook.resend(event["id"])["status"], hook.send_test()["status"]) == ("pending", "pending")
        wait_until(lambda: len(listening.received) == 3)
        hook.delete()
    first, *later = listening.received
    assert verify_webhook(made["secret"], first.body, first.headers) == event
    assert event in [verify_webhook(secret, request.body, request.headers) for request in later]
    assert [*portfolio.events(after=event["id"]), *client.webhooks()] == []


@pytest.mark.parametrize(
    ("age_s", "body", "changed"),
    [
        (0, b"{ }", {}),
        (400, b"{}", {}),
        (-400, b"{}", {}),
        (0, b"{}", {"Webhook-Id": "b"}),
        (0, b"{}", {"Webhook-Signature": "é"}),
    ],
)
def test_an_altered_or_stale_webhook_is_refused(age_s, body, changed):
    def signed(age_s):
        sent = datetime.now(UTC) - timedelta(seconds=age_s)
        signature = Webhook("whsec_c2VjcmV0").sign("a", sent, "{}")
        return {
            "Webhook-Id": "a",
            "Webhook-Timestamp": str(int(sent.timestamp())),
            "Webhook-Signature": signature,
        }

    assert verify_webhook("whsec_c2VjcmV0", "{}", signed(0)) == {}
    with pytest.raises(LeasewiseError, match="invalid_signature"):
        verify_webhook("whsec_c2VjcmV0", body, signed(age_s) | changed)


@pytest.mark.parametrize(("status", "attempts"), [(503, 4), (429, 4), (502, 4), (409, 1), (500, 1)])
def test_only_passing_failures_are_retried(status, attempts):
    sent = []
    mock = httpx.MockTransport(lambda request: sent.append(request) or httpx.Response(status, text="<html>"))
    with pytest.raises(LeasewiseError) as failure:
        Client("http://127.0.0.1", "key", retries=QUICKLY, transport=mock).portfolio("p").get()
    assert (len(sent), failure.value.code, failure.value.status) == (attempts, "unexpected_answer", status)


def test_backoff_grows_and_honours_retry_after():
    retries = Retries(first_delay_s=1, max_delay_s=30)
    assert 0.5 <= retries.delay_s(0, "") <= 1 < 4 <= retries.delay_s(3, "") <= 8
    assert (retries.delay_s(0, "7"), retries.delay_s(5000, "")) == (7, 30)

import pytest

from app.web import formats
from app.web.charts.policies import policy_bars


@pytest.mark.parametrize(
    ("start", "end", "said"),
    [
        ("2026-03-05", "2026-03-06", "5 Mar 2026"),
        ("2026-03-05", "2026-04-01", "5–31 Mar 2026"),
        ("2026-03-05", "2026-04-02", "5 Mar – 1 Apr 2026"),
        ("2025-12-31", "2026-01-02", "31 Dec 2025 – 1 Jan 2026"),
        ("2026-03-05T22:00:00+01:00", "2026-03-06T02:00:00+01:00", "5 Mar 2026, 22:00 – 6 Mar 2026, 02:00"),
    ],
)
def test_a_period_of_days_is_said_with_its_last_day(start, end, said):
    assert formats.period(start, end) == said


@pytest.mark.parametrize(
    ("amount", "currency", "said"),
    [
        ("1234567.89", "USD", "1,234,568"),
        ("-12.346", "USD", "−12.35"),
        ("500.4", "JPY", "500"),
        ("0.000425", "USD", "0.00042"),
        ("0.00", "USD", "0"),
    ],
)
def test_totals_are_rounded_without_hiding_small_amounts(amount, currency, said):
    assert formats.rounded(amount, currency) == said


def test_a_result_of_the_first_release_is_drawn_against_shortest():
    policies = {
        name: {"cost": cost, "committed": cost, "ratio": ratio, "savings": "0"}
        for name, cost, ratio in (("shortest", "300", 1.5), ("adaptive", "200", 1.0))
    }
    chart = policy_bars({"optimum": {"cost": "200", "exact": True}, "policies": policies})
    assert [(bar.policy, bar.savings) for bar in chart.bars] == [("adaptive", 100), ("shortest", 0)]

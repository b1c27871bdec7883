"""Money, shares and times as people read them. The inputs are as the API's answers give them."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal

from app.engine.contracts.money import Currency
from app.engine.planning.wording import count
from app.engine.time.calendar import Length

_DATE_CHARACTERS = len("2026-03-02")


def money(amount: str) -> str:
    return f"{Decimal(amount):,f}".replace("-", "−")


def rounded(amount: str | float | Decimal, currency: Currency | str) -> str:
    """For totals: whole units from 1,000 up, and below 1 as many decimals as it takes."""
    # Pages pass the stored currency, whose code the library's table may have dropped since.
    value = Decimal(amount)
    decimals = (Currency.from_code(currency) if isinstance(currency, str) else currency).decimals
    if abs(value) >= 1000 or not value:
        decimals = 0
    elif 0 < abs(value) < 1:
        decimals = max(decimals, 1 - value.adjusted())
    return money(f"{value:.{min(decimals, 6)}f}")


def compact(number: float) -> str:
    """For axes: 1.5k, 20M."""
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if number >= size:
            return f"{number / size:.4g}{suffix}"
    return f"{number:.4g}"


def units(number: float) -> str:
    """A mean of whole units."""
    return f"{number:,.{2 if number < 1 else 1}f}".rstrip("0").rstrip(".")


def percent(share: float | Decimal) -> str:
    return f"{share:,.0%}".replace("-", "−")


def day(moment: date, *, year: bool = True) -> str:
    return f"{moment.day} {moment:%b}" + (f" {moment.year}" if year else "")


def when(step: str) -> str:
    moment = datetime.fromisoformat(step)
    return day(moment) if len(step) == _DATE_CHARACTERS else f"{day(moment)}, {moment:%H:%M}"


def until(end: str) -> str:
    """A period's exclusive end as people say it: its last day, or the time at which it is over."""
    is_date = len(end) == _DATE_CHARACTERS
    return day(date.fromisoformat(end) - timedelta(days=1)) if is_date else when(end)


def period(start: str | None, end: str | None) -> str:
    if start is None:
        return "no dates"
    if end is None:
        return f"from {when(start)} on"
    first, last = datetime.fromisoformat(start), datetime.fromisoformat(end)
    if len(start) > _DATE_CHARACTERS:
        return (
            f"{when(start)}–{last:%H:%M}" if first.date() == last.date() else f"{when(start)} – {when(end)}"
        )
    last -= timedelta(days=1)
    if (first.year, first.month) == (last.year, last.month):
        return day(first) if first == last else f"{first.day}–{day(last)}"
    return f"{day(first, year=first.year != last.year)} – {day(last)}"


def booked(start: str | None, end: str | None) -> str:
    """The period for which something is needed. With no end, it is that of an open-ended booking."""
    if start is not None and end is None:
        return f"from {when(start)} until further notice"
    return period(start, end)


def term_length(text: str) -> str:
    """Empty for a length of zero."""
    length = Length.parse(text)
    if length.forever:
        return "bought outright"
    parts = zip((*divmod(length.months, 12), *length[1:3]), ("year", "month", "day", "hour"), strict=True)
    return " ".join(count(number, noun) for number, noun in parts if number)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


FILTERS: dict[str, Callable[..., str]] = {
    function.__name__: function
    for function in (money, rounded, percent, units, when, until, period, booked, term_length, sentence)
}

"""The use cases, a file a subject. They know nothing of HTTP. The folders hold what stands around them."""

from app.moved import keep_importable

keep_importable(
    __name__,
    {
        "core": "transactions.service",
        "work": "transactions.unit_of_work",
        "cache": "transactions.cache",
        "credentials": "access.credentials",
        "sessions": "access.sessions",
        "tenants": "access.tenants",
        "rate_limit": "access.rate_limit",
        "ledger": "report.ledger",
        "tally": "report.tally",
        "baseline": "report.baseline",
        "reports": "report.figures",
        "backtests": "backtesting.queue",
        "job": "backtesting.child_process",
        "runner": "backtesting.supervisor",
    },
)

"""Released names of the service, and of the packages around it."""

MODULES = {
    "app.hindsight.shortcut": "app.compat.retired.shortcut",
    "app.moved": "app.compat.importer",
    "app.service.backtests": "app.service.backtesting.queue",
    "app.service.baseline": "app.service.report.baseline",
    "app.service.cache": "app.service.transactions.cache",
    "app.service.core": "app.service.transactions.service",
    "app.service.credentials": "app.service.access.credentials",
    "app.service.job": "app.service.backtesting.child_process",
    "app.service.ledger": "app.service.report.ledger",
    "app.service.rate_limit": "app.service.access.rate_limit",
    "app.service.reports": "app.service.report.figures",
    "app.service.runner": "app.service.backtesting.supervisor",
    "app.service.sessions": "app.service.access.sessions",
    "app.service.tally": "app.service.report.tally",
    "app.service.tenants": "app.service.access.tenants",
    "app.service.work": "app.service.transactions.unit_of_work",
    "app.web.patience": "app.compat.retired.patience",
}

NAMES = {
    "app.store.demands": {
        "count_setbacks": "app.compat.retired.demand_queries:count_setbacks",
        "first_ending_after": "app.compat.retired.demand_queries:first_ending_after",
        "scan": "app.compat.retired.demand_queries:scan",
    },
}

MEMBERS: dict[str, dict[str, dict[str, str]]] = {}

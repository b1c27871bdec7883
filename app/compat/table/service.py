"""Released names of the service, and of the packages around it."""

_WHOLE_PAST = "app.compat.retired.whole_past:WholePast"

MODULES = {
    "app.hindsight.pay_as_used": "app.hindsight.refunds",
    "app.hindsight.playback": "app.hindsight.arrivals",
    "app.hindsight.player": "app.hindsight.simulator",
    "app.hindsight.player_state": "app.hindsight.simulator_state",
    "app.hindsight.shortcut": "app.compat.retired.shortcut",
    "app.moved": "app.compat.importer",
    "app.service.backtests": "app.service.backtesting.queue",
    "app.service.baseline": "app.service.report.baseline",
    "app.service.cache": "app.service.transactions.cache",
    "app.service.core": "app.service.transactions.service",
    "app.service.credentials": "app.service.access.credentials",
    "app.service.job": "app.service.backtesting.child_process",
    "app.service.ledger": "app.service.report.read_model",
    "app.service.rate_limit": "app.service.access.rate_limit",
    "app.service.report.bookkeeping": "app.service.report.projection",
    "app.service.report.books": "app.service.report.paged_series",
    "app.service.report.fleets": "app.compat.retired.fleets",
    "app.service.report.keeper": "app.service.report.refresher",
    "app.service.report.keeper_process": "app.service.report.refresher_process",
    "app.service.report.ledger": "app.service.report.read_model",
    "app.service.report.sheet": "app.service.report.series",
    "app.service.report.sums": "app.service.report.aggregates",
    "app.service.report.tally": "app.service.report.projector",
    "app.service.report.whole_past": "app.compat.retired.whole_past",
    "app.service.reports": "app.service.report.figures",
    "app.service.runner": "app.service.backtesting.supervisor",
    "app.service.sessions": "app.service.access.sessions",
    "app.service.tally": "app.service.report.projector",
    "app.service.tenants": "app.service.access.tenants",
    "app.service.unattended.journal": "app.service.unattended.event_writer",
    "app.service.unattended.webhooks.courier": "app.service.unattended.webhooks.delivery_worker",
    "app.service.work": "app.service.transactions.unit_of_work",
    "app.web.patience": "app.compat.retired.patience",
}

NAMES = {
    "app.hindsight.backtest": {"play": "simulate"},
    "app.hindsight.bookings": {"Booking": "BookingEvent"},
    "app.hindsight.optimum": {"flattered_term": "overlong_term"},
    "app.hindsight.optimum.accrual": {"flattered_term": "overlong_term"},
    "app.hindsight.optimum.program": {"Term": "LinearTerm"},
    "app.hindsight.optimum.supply": {"Stretch": "IntervalVariable"},
    "app.hindsight.refunds": {"PayAsUsed": "RefundingSimulator", "player_for": "simulator_for"},
    "app.hindsight.simulator": {"Player": "Simulator"},
    "app.hindsight.simulator_state": {
        "Given": "CompactPromise",
        "Outlay": "Outcomes",
        "PlayerState": "SimulatorState",
    },
    "app.service.backtesting.child_process": {"Job": "BacktestJob", "Update": "JobUpdate"},
    "app.service.backtesting.queue": {"start": "app.compat.retired.service:start_backtest"},
    "app.service.deciding": {"settle": "app.service.recording:record_settlement"},
    "app.service.recording": {"settle": "record_settlement"},
    "app.service.report.aggregates": {"Sums": "Aggregates", "add_up": "aggregate"},
    "app.service.report.figures": {
        "horizon": "app.compat.retired.service:horizon",
        "leased": "app.compat.retired.service:leased",
        "needed": "app.compat.retired.service:needed",
    },
    "app.service.report.paged_series": {
        "Books": "PagedSeries",
        "BooksState": "PagedSeriesState",
        "Page": "PageSummary",
    },
    "app.service.report.projection": {"Counted": "Projection"},
    "app.service.report.projector": {
        "Running": "RunningLease",
        "Tally": "Projector",
        "TallyState": "ProjectorState",
    },
    "app.service.report.read_model": {"Ledger": "ReadModel", "Ledgers": "ReadModelLoader"},
    "app.service.report.refresher": {"Bookkeeper": "Refresher"},
    "app.service.report.series": {
        "FINE": "PARTS_PER_MICRO",
        "Kind": "SeriesKind",
        "MONEY": "COST_KINDS",
        "Sheet": "SeriesSet",
        "merged": "merge_lots",
    },
    "app.service.transactions.cache": {"Opened": "OpenedPortfolio"},
    "app.service.unattended.clock": {"Clock": "AutoAdvancer"},
    "app.service.unattended.event_writer": {"Journal": "EventWriter"},
    "app.service.unattended.expiries": {"Watch": "Watchlist"},
    "app.service.unattended.webhooks.delivery_worker": {
        "Courier": "DeliveryWorker",
        "RETRY_AFTER_S": "app.service.unattended.webhooks.retrying:RETRY_AFTER_S",
    },
    "app.service.unattended.webhooks.sending": {"post": "app.compat.retired.webhooks:post"},
    "app.service.versions": {
        "refund": "app.compat.retired.service:refund",
        "shown": "decode_answer",
        "with_used_steps": "app.compat.retired.service:with_used_steps",
    },
    "app.store.demands": {
        "count_setbacks": "app.compat.retired.demand_queries:count_setbacks",
        "first_ending_after": "app.compat.retired.demand_queries:first_ending_after",
        "scan": "app.compat.retired.demand_queries:scan",
    },
    "app.web.review": {"Review": "FileReview"},
}

MEMBERS = {
    "app.hindsight.simulator": {"Simulator": {"outlay": "outcomes"}},
    "app.hindsight.simulator_state": {"CompactPromise": {"to": "with_demand"}},
    "app.service.report.baseline": {"Baseline": {"enter": "record_costs", "player": "simulator"}},
    "app.service.report.paged_series": {
        "PagedSeries": {
            "charge": "add_lease_cost",
            "connect": "add_connection_cost",
            "settle": "cut_pages",
            "settled": "open_start",
            "sheet_from": "series_from",
            "tidy": "consolidate",
        }
    },
    "app.service.report.projector": {
        "Projector": {"books": "series", "close": "flush", "hired": "billed_on_return"}
    },
    "app.service.report.read_model": {
        "ReadModel": {
            "connection_costs": f"{_WHOLE_PAST}.connection_costs",
            "leases": f"{_WHOLE_PAST}.leases",
            "shortest_connection_costs": f"{_WHOLE_PAST}.shortest_connection_costs",
            "shortest_leases": f"{_WHOLE_PAST}.shortest_leases",
            "used": f"{_WHOLE_PAST}.used",
        }
    },
    "app.service.transactions.service": {"Service": {"bookkeeper": "refresher"}},
    "app.service.transactions.unit_of_work": {"Work": {"journal": "events"}},
    "app.service.unattended.event_writer": {"EventWriter": {"ask": "record_task", "note": "record"}},
}

"""What a portfolio has spent and saved: a projection of its stored facts into a read model.

The facts are its bookings, their changes, its leases, releases and moves. The projection is derived from
them, and is stored only so that a report need not read them all again. From the facts to the answer:

- `projection` reads the facts that are new since the projection was stored, in order.
- `projector` applies each fact to the time series, and passes bookings on to the two simulated `baseline`s.
- `series` defines those time series, `paged_series` archives their past, and `aggregates` sums them.
- `read_model` answers questions about the result, with `open_bills` for hired units that are still out.
- `site_costs` shares the cost out among job sites.
- `figures` builds the API's report from the read model.
- `refresher` keeps the projections of busy portfolios up to date in the background.

The stored format and the public signatures fix four other words: `tally` is the projector or its state,
`books` the paged series, `sheet` a `SeriesSet`, and `ledger` the read model.
"""

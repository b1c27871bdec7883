"""Job sites: in a portfolio with `transfer`, a unit serves only where it stands. Start at `rules`.

Bills, stock and the forecast stay those of the whole fleet, which is called the *pool* here.

| Question | Modules |
| --- | --- |
| What stands where, and what is booked there? | `site`, `site_map` |
| How do orders, releases and moves change that? | `fleet`, with `move_book` and `routes` |
| Where does a missing unit come from? | `supply`, with `sources` |
| What goes back? | `review` and `policies`; to make way for an owned machine, `relief` |
| When is a hire replaced by another? | `rehiring` |
| What is called off? | `call_offs` |
| When does a booking with slack start? | `scheduling` |
| Where are the units when `transfer` is first set? | `placement` |
| What has the user moved? | `manual_moves` |
"""

"""The learner for `cover` and `facility`: it serves a demand where connection plus net price is lowest.

`cover` is `facility` with connections that are either free or impossible, so one method serves both.

- `sample` keeps the latest demands, as a picture of where later ones will fall; `cost_matrix` prices them.
- `change_point` notices that demand has moved, and `season_shares` that a place has a season of its own.
- `arrivals` asks the forecast how many demands a lease will meet, and `capacity` says how many of them fit.
- `local_search` finds the *line-up*: the resources that are worth keeping leased.
- `options` lists the ways to lease a resource, and `net_price` values each.
- `learner` puts these together, and `cover` and `facility` add what is their own.
"""

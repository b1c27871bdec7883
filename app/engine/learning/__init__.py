"""The learners, which propose what `adaptive` should buy. They promise nothing; the guard does.

`forecast` says when demand will come, for every model. `pooled` turns that into purchases for `permit` and
`units`, and `assigned` for `cover` and `facility`. Their tuning values are in `app.engine.tuning`.
"""

"""How each model keeps its promises, whatever the policy.

`pooled` has the rules of `permit` and `units`, `assigned` those of `cover` and `facility`, and `hire` its
own. `base` says what they must do, and `app.engine.registry` which model uses which.
"""

from app.engine.registry import MODELS

POLICIES = {name: spec.policies for name, spec in MODELS.items() if not spec.billed_on_return}
"""Those of the prepaid models. `tests/hire` has its own suites."""

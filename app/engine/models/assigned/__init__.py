"""`cover` and `facility`: each demand is assigned resources, which stay leased for its whole period."""

from app.engine.models.assigned.rules import AssignedRules

__all__ = ["AssignedRules"]

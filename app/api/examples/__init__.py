"""An example for every operation. A test plays the requests and checks the answers against their schemas."""

from app.api.examples import analysis, decisions, hire, operation, sites, unattended
from app.api.examples.common import PATH_PARAMETERS, QUERY_PARAMETERS, Examples, Json

STATEMENT_CSV = hire.STATEMENT_CSV
CSV = "id,at,duration,quantity\npast-1,2026-01-05,P3D,2\npast-2,2026-01-12,P5D,1\n"

BY_OPERATION: Examples = {
    **decisions.BY_OPERATION,
    **analysis.BY_OPERATION,
    **unattended.BY_OPERATION,
    **hire.BY_OPERATION,
    **sites.BY_OPERATION,
    "delete_portfolio": (None, None),
    **operation.BY_OPERATION,
}
"""In an order in which the requests can be played."""

__all__ = ["BY_OPERATION", "CSV", "PATH_PARAMETERS", "QUERY_PARAMETERS", "STATEMENT_CSV", "Json"]

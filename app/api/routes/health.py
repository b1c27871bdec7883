"""Routes for operators, which need no key."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.responses import PlainTextResponse

from app import answers
from app.api import observation
from app.api.routing import answer, gateway_of
from app.service.transactions.service import Service

router = APIRouter(tags=["Health"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=answers.Health)
async def health() -> Response:
    """The process lives."""
    return answer(answers.Health(status="ok"))


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", response_model=answers.Health)
async def readiness(request: Request) -> Response:
    """The database answers, and is not read-only."""
    await gateway_of(request).call(Service.ping)
    return answer(answers.Health(status="ok"))


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Prometheus metrics, summed over all workers. They hold no tenant's data."""
    backlog = observation.backlog(gateway_of(request).service)
    return Response(observation.metrics() + backlog, media_type=CONTENT_TYPE_PLAIN_0_0_4)

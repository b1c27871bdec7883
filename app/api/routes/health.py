"""Routes for operators, which need no key."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.responses import PlainTextResponse

from app import answers
from app.api import observation
from app.api.routing import answer, gateway_of
from app.service.transactions.service import Service

router = APIRouter(tags=["Health"])


@router.get("/healthz", response_model=answers.Health)
async def health() -> Response:
    """The process lives."""
    return answer(answers.Health(status="ok"))


@router.get("/readyz", response_model=answers.Health)
async def readiness(request: Request) -> Response:
    """The database answers."""
    await gateway_of(request).call(Service.ping)
    return answer(answers.Health(status="ok"))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics() -> Response:
    """Prometheus metrics, summed over all workers. They hold no tenant's data."""
    return Response(observation.metrics(), media_type=CONTENT_TYPE_PLAIN_0_0_4)

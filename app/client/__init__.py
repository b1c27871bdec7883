"""The Python client. It is also installed as `leasewise`, so it imports its own modules relatively."""

from . import answers
from .client import Client, WebhookClient
from .errors import LeasewiseError
from .portfolio import PortfolioClient
from .requests import Demand
from .transport import Retries
from .webhooks import verify_webhook

__all__ = [
    "Client",
    "Demand",
    "LeasewiseError",
    "PortfolioClient",
    "Retries",
    "WebhookClient",
    "answers",
    "verify_webhook",
]

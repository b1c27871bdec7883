"""The Python client. It is also installed as `leasewise`, so it imports its own modules relatively."""

from . import answers
from .client import Client, Demand, PortfolioClient
from .errors import LeasewiseError
from .transport import Retries

__all__ = ["Client", "Demand", "LeasewiseError", "PortfolioClient", "Retries", "answers"]

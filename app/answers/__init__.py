"""The shape of every answer. The server builds and documents these; the client ships and returns them.

Money is a decimal string. A step is a date, or for hour steps a timestamp with the local offset.
"""

# ruff: noqa: F403
from .access import *
from .common import *
from .decisions import *
from .files import *
from .hire import *
from .portfolios import *
from .reports import *
from .sites import *
from .unattended import *

"""The answer types. In the distribution `leasewise-client`, `app/answers` takes this module's place."""

from app.answers import *  # noqa: F403

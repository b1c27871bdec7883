"""The answer types. The client's own package has a copy of `app/answers` in this module's place."""

from app.answers import *  # noqa: F403

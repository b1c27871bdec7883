"""The dashboard: server-rendered pages on the same service."""

from fastapi import FastAPI


def add_dashboard(app: FastAPI) -> None: ...

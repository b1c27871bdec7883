"""What the client raises."""

import httpx

from .answers import FieldError


class LeasewiseError(Exception):
    """The service refused a call, or could not be reached (`code` is then `unreachable`)."""

    def __init__(
        self, code: str, detail: str, status: int | None = None, errors: list[FieldError] | None = None
    ) -> None:
        super().__init__(code, detail)
        self.code, self.detail, self.status, self.errors = code, detail, status, errors or []

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"

    @classmethod
    def from_response(cls, response: httpx.Response) -> "LeasewiseError":
        try:
            problem = response.json()
            return cls(problem["code"], problem["detail"], response.status_code, problem.get("errors"))
        except (ValueError, KeyError, TypeError):
            # Not ours: most likely a proxy's page.
            detail = f"HTTP {response.status_code} without problem details"
            return cls("unexpected_answer", detail, response.status_code)

"""Refusals that only the service can make."""

from app.engine.errors import RefusalError


class UnauthorizedError(RefusalError):
    code = "unauthorized"

    def __init__(self, detail: str = "send a valid key as `Authorization: Bearer KEY`") -> None:
        super().__init__(detail)


class ForbiddenError(RefusalError):
    code = "forbidden"


class NotFoundError(RefusalError):
    code = "not_found"

    def __init__(self, kind: str, id: str) -> None:
        super().__init__(f"there is no {kind} {id!r}")


class IdConflictError(RefusalError):
    code = "id_conflict"

    def __init__(self, kind: str, id: str) -> None:
        super().__init__(f"the {kind} id {id!r} has been used with other content", "id")


class VersionConflictError(RefusalError):
    code = IdConflictError.code

    def __init__(self, id: str, version: int) -> None:
        super().__init__(
            f"version {version} of the booking {id!r} has been sent with other content", "version"
        )


class SupersededError(RefusalError):
    code = "superseded"

    def __init__(self, id: str, version: int, latest: int) -> None:
        super().__init__(f"the booking {id!r} is at version {latest}, so version {version} changes nothing")


class AlreadyVoidError(RefusalError):
    code = "already_void"


class RateLimitedError(RefusalError):
    code = "rate_limited"

    def __init__(self, detail: str, retry_after_s: int) -> None:
        super().__init__(detail)
        self.retry_after_s = retry_after_s

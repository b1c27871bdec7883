"""The refusals that concern callers, ids and stored records. The engine has those about demands."""

from app.engine.errors import RefusalError


class UnauthorizedError(RefusalError):
    """The key is missing, malformed, unknown or revoked."""

    code = "unauthorized"

    def __init__(self, detail: str = "send a valid key as `Authorization: Bearer KEY`") -> None:
        super().__init__(detail)


class ForbiddenError(RefusalError):
    """The key is valid, but may not do this."""

    code = "forbidden"


class NotFoundError(RefusalError):
    """The caller has nothing of this kind with this id."""

    code = "not_found"

    def __init__(self, kind: str, id: str) -> None:
        super().__init__(f"there is no {kind} {id!r}")


class IdConflictError(RefusalError):
    """An id was sent again with other content, so the call is not a retry."""

    code = "id_conflict"

    def __init__(self, kind: str, id: str) -> None:
        super().__init__(f"the {kind} id {id!r} has been used with other content", "id")


class VersionConflictError(RefusalError):
    """A version of a booking was sent again with other content."""

    code = IdConflictError.code

    def __init__(self, id: str, version: int) -> None:
        super().__init__(
            f"version {version} of the booking {id!r} has been sent with other content", "version"
        )


class SupersededError(RefusalError):
    """A version of a booking arrived after a higher one."""

    code = "superseded"

    def __init__(self, id: str, version: int, latest: int) -> None:
        super().__init__(f"the booking {id!r} is at version {latest}, so version {version} changes nothing")


class AlreadyVoidError(RefusalError):
    """The lease or the release was voided by an earlier call."""

    code = "already_void"


class RateLimitedError(RefusalError):
    """The tenant has asked for too much, and may try again after `retry_after_s` seconds."""

    code = "rate_limited"

    def __init__(self, detail: str, retry_after_s: int) -> None:
        super().__init__(detail)
        self.retry_after_s = retry_after_s

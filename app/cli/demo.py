"""`leasewise demo`."""


def demo() -> None:
    """Start a throwaway server with generated demand."""

"""How the numerics report that they cannot go on."""


class BreakdownError(ArithmeticError):
    """The numerics broke down. The message says what broke and what to try."""


class LimitReached(Exception):
    """A limit on time or size ends the run before its end. Nothing has gone wrong."""

    def __init__(self, reason: str, key: str) -> None:
        super().__init__(reason)
        self.key = key  # the spec key that sets the limit

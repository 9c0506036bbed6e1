"""How the numerics report that they cannot go on."""


class BreakdownError(ArithmeticError):
    """The numerics broke down. The message says what broke and what to try."""

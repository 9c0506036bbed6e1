"""Why a figure cannot be drawn."""


class PlotError(ValueError):
    """Runs, tables and observables that do not make a figure. The message says what to change."""

"""One run from its spec or its checkpoint to its end, with a checkpoint after every step."""

from ipepsrun._run.opening import Mode
from ipepsrun._run.run import Run, Step
from ipepsrun._signals import exit_on_signal

__all__ = ["Mode", "Run", "Step", "exit_on_signal"]

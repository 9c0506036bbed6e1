"""Whether a run fits this machine."""

from decimal import Decimal

from ipepsrun._core.settings import Settings
from ipepsrun._spec.errors import Fault, Place, SpecError
from ipepsrun._spec.spec import Spec


def check_resources(spec: Spec) -> None:
    """Refuse a run whose estimated memory exceeds this machine's."""
    if shortage := memory_shortage(spec.settings(), spec.thermal):
        raise SpecError(Fault(Place("this run"), *shortage))


def memory_shortage(settings: Settings, thermal: bool) -> tuple[str, str] | None:
    """The key to lower and the reason, if the run does not fit."""
    from dataclasses import replace

    from ipepsrun._core.cost import machine_memory, peak_memory

    need, have = peak_memory(settings, thermal), machine_memory()
    if need <= have:
        return None
    fits_with_less_chi = peak_memory(replace(settings, chi=1), thermal) <= have
    key = "chi" if settings.chi is not None and fits_with_less_chi else "D"
    sizes = f"D = {settings.D:g}" + (
        "" if settings.chi is None else f" with chi = {settings.chi:g}"
    )
    return key, (
        f"{sizes} needs about {_gigabytes(need)} of memory, and this machine has "
        f"{_gigabytes(have)}. Lower {key}, or use a larger machine."
    )


def _gigabytes(count: int) -> str:
    return f"{Decimal(count) / 10**9:.3g} GB"  # a float would overflow for an absurd D

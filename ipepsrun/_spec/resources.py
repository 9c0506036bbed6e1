"""Whether a run fits this machine."""

from dataclasses import replace
from decimal import Decimal

from ipepsrun._core.methods.ansatz import SINGLE_SITE
from ipepsrun._core.operators.frame import symmetric_turns
from ipepsrun._core.solvers.cost import peak_memory
from ipepsrun._machine import machine_memory, memory_limit
from ipepsrun._spec.errors import Fault, Place, SpecError
from ipepsrun._spec.spec import Spec


def check_resources(spec: Spec) -> None:
    """Refuse a run whose estimated memory exceeds what this process may use."""
    if shortage := memory_shortage(spec, machine_memory()):
        raise SpecError(Fault(Place("this run"), *shortage))


def memory_shortage(spec: Spec, have: int) -> tuple[str | None, str] | None:
    """The key to lower, if there is one, and the reason, if the run needs over `have` bytes."""
    need = spec.memory_bytes()
    if need <= have:
        return None
    given = [key for key in ("chi", "global_chi") if getattr(spec, key)]
    enough = (key for key in given if spec.with_keys(**{key: 1}).memory_bytes() <= have)
    key = next(enough, "D" if spec.D else None)
    bond = f"D = {spec.settings().D:g}"
    if not spec.D:
        bond = (
            f"the run's first {bond}"
            if key
            else f"even {bond}, the smallest that an automatic run uses,"
        )
    chis = " and ".join(f"{name} = {getattr(spec, name):g}" for name in given)
    with_chi = f" with {chis}" if chis and key else ""
    return key, f"{bond}{with_chi} {lacking(need, have, key and f'Lower {key}')}"


def lacking(need: int, have: int, remedy: str | None) -> str:
    """The end of a sentence about what needs too much memory, and the ways out."""
    source = memory_limit().source
    under, more = (
        (f" under {source}", "raise that limit") if source else ("", "use a larger machine")
    )
    ways = f"{remedy}, or {more}" if remedy else more.capitalize()
    return (
        f"needs about {_gigabytes(need)} of memory, and this machine has {_gigabytes(have)}"
        f"{under}. {ways}."
    )


def memory_ceiling(spec: Spec) -> int:
    """`spec.memory_bytes()` or more, without a ground run's search for the best product state.

    That state decides whether the run takes one tensor and its gradient, so both are allowed for.
    """
    if not spec.searches_for_its_ansatz:
        return spec.memory_bytes()
    plain = spec.with_keys(ansatz="checkerboard")
    process, settings = plain.process(), plain.settings()
    need = peak_memory(process, settings)
    if isinstance(symmetric_turns(process.model), str):
        return need
    symmetric = peak_memory(process, replace(settings, ansatz=SINGLE_SITE))
    return symmetric if spec.ansatz else max(symmetric, need)


def _gigabytes(count: int) -> str:
    size = Decimal(count) / 10**9  # a float would overflow for an absurd D
    return f"{size:,.0f} GB" if 100 <= size < 10**9 else f"{size:.3g} GB"

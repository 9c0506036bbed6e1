"""How the process uses its cores and its heap."""

import ctypes
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

import ipepsrun._core.base.linalg  # noqa: F401  (loads every BLAS before its threads are limited)
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._machine import available_cores, blas_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

# With fewer multiplications a task, two threads lose more on the interpreter lock than they gain.
_WORTH_A_THREAD = 30_000_000
_LARGE_PRODUCT = 8e6  # it needs the lock only once, and so gains sooner
_second_thread: ContextVar[ThreadPoolExecutor | None] = ContextVar("second_thread", default=None)


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Work on `count` threads: two take independent contractions, and BLAS multiplies each.

    The default is two at most. Threaded BLAS loses on small matrices, so it is opt-in.
    """
    count = int(count or min(available_cores(), 2))  # threadpoolctl refuses NumPy's integers
    pool = ThreadPoolExecutor(1) if count > 1 else None
    previous = _second_thread.get()
    _second_thread.set(pool)
    blas, each = ThreadpoolController().select(user_api="blas"), blas_threads(count)
    try:
        with blas.limit(limits=each):
            if pool:  # MKL and OpenMP builds of OpenBLAS keep a limit for each thread
                pool.submit(blas.limit, limits=each).result()
            yield
    finally:
        _second_thread.set(previous)
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)


def side_by_side(task: Callable[[Item], Result], items: Iterable[Item], work: int) -> list[Result]:
    """Map `task`, which takes about `work` multiplications, on two threads if that pays."""
    pool, todo = _second_thread.get(), list(items)
    if pool is None or work < _WORTH_A_THREAD or len(todo) < 2:
        return [task(item) for item in todo]
    half = len(todo) // 2
    # Both threads are busy from here on: a nested call would wait behind the other's tasks.
    here, there = copy_context(), copy_context()  # they carry numpy's error state
    for context in here, there:
        context.run(_second_thread.set, None)
    later = [pool.submit(there.run, task, item) for item in todo[half:]]
    return [here.run(task, item) for item in todo[:half]] + [future.result() for future in later]


def in_two_halves(task: Callable[[range], Result], items: range, work: int) -> list[Result]:
    """The range is halved on one thread too, so that it rounds as two threads do."""
    middle = len(items) // 2
    return side_by_side(task, filter(None, (items[:middle], items[middle:])), work)


def shared_product(matrix: Tensor, columns: Tensor) -> Tensor:
    """A large one is always made in two parts, so that one thread rounds as two do."""
    if matrix.size * columns.shape[1] < _LARGE_PRODUCT or len(matrix) < 2:
        product: Tensor = matrix @ columns
        return product
    parts = np.array_split(matrix, 2)
    return np.vstack(side_by_side(lambda rows: rows @ columns, parts, _WORTH_A_THREAD))


def keep_freed_memory() -> None:
    """Stop glibc from returning each freed tensor, which the next one would fault in again."""
    if mallopt := _from_glibc("mallopt"):
        trim_threshold, mmap_threshold, arena_max = -1, -3, -8
        mallopt(mmap_threshold, 32 << 20)  # the most that glibc allows
        mallopt(trim_threshold, 512 << 20)
        mallopt(arena_max, 1)


def return_freed_memory() -> None:
    """Give the system back what `keep_freed_memory` has kept so far."""
    if malloc_trim := _from_glibc("malloc_trim"):
        malloc_trim(ctypes.c_size_t(0))


def _from_glibc(name: str) -> Callable[..., int] | None:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None

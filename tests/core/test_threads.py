"""The second thread: its values, its errors and its BLAS."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import ipepsrun
from ipepsrun._core.base import threads
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.threads import side_by_side, use_threads
from tests.small_runs import QUENCH, THERMAL, assert_same_rows

LARGE = 10**12  # multiplications


@pytest.mark.parametrize(
    "keys",
    [QUENCH, QUENCH | {"method": "variational", "t_max": 0.02}, THERMAL | {"method": "full"}],
    ids=["ntu", "variational", "thermal"],
)
def test_two_threads_give_the_rows_of_one(here, monkeypatch, keys):
    users = []

    class Watched(ThreadPoolExecutor):
        def submit(self, function, *arguments, **options):
            def noted():
                users.append(threading.get_ident())
                return function(*arguments, **options)

            return super().submit(noted)

    monkeypatch.setattr(threads, "ThreadPoolExecutor", Watched)
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 0)
    expected = ipepsrun.run(keys, "one.h5", threads=1)
    assert not users
    assert_same_rows(ipepsrun.run(keys, "two.h5", threads=2), expected)
    assert len(users) > len(expected["step"])
    assert threading.get_ident() not in users


def test_large_tasks_run_at_the_same_time_and_keep_their_order():
    both_running = threading.Barrier(2)

    def square(number):
        both_running.wait(timeout=60)
        return number**2

    with use_threads(2):
        assert side_by_side(square, range(4), LARGE) == [0, 1, 4, 9]


def test_small_tasks_stay_on_one_thread():
    with use_threads(2):
        users = side_by_side(lambda item: threading.get_ident(), range(4), work=100)
    assert set(users) == {threading.get_ident()}


def test_a_task_may_itself_work_side_by_side():
    def row(left):
        return side_by_side(lambda right: left * right, [1, 2], LARGE)

    with use_threads(2):
        assert side_by_side(row, [1, 10], LARGE) == [[1, 2], [10, 20]]


def test_an_error_on_the_second_thread_reaches_the_caller():
    caller = threading.get_ident()

    def task(item):
        if threading.get_ident() != caller:
            raise BreakdownError("NaN in a corner")

    with use_threads(2), pytest.raises(BreakdownError, match="NaN in a corner"):
        side_by_side(task, range(2), LARGE)


def test_an_overflow_on_the_second_thread_is_raised_as_on_the_first():
    with use_threads(2), np.errstate(over="raise"), pytest.raises(FloatingPointError):
        side_by_side(np.exp, [0.0, 1e4], LARGE)


@pytest.mark.parametrize(("count", "each"), [(2, 1), (6, 3)])
def test_a_blas_that_counts_by_thread_is_limited_on_both(monkeypatch, count, each):
    limit = threading.local()  # as with MKL, and with OpenBLAS built for OpenMP
    libraries = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    if not libraries:
        pytest.skip("threadpoolctl knows no BLAS here")
    for kind in set(map(type, libraries)):
        monkeypatch.setattr(kind, "set_num_threads", lambda _, n: setattr(limit, "threads", n))
        monkeypatch.setattr(kind, "get_num_threads", lambda _: getattr(limit, "threads", 64))
    with use_threads(count):
        limits = side_by_side(lambda item: libraries[0].get_num_threads(), range(2), LARGE)
    assert limits == [each, each]
    assert libraries[0].get_num_threads() == 64


def test_a_nested_call_does_not_wait_behind_the_other_thread():
    caller_is_done = threading.Event()

    def task(item):
        if item == "there":
            return caller_is_done.wait(timeout=20)
        side_by_side(abs, [1, 2], LARGE)
        caller_is_done.set()
        return True

    with use_threads(2):
        assert side_by_side(task, ["here", "there"], LARGE) == [True, True]

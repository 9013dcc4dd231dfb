import threading
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild.support.parallel import parallel_map, prefetched, thread_count, thread_limit


@given(st.integers(0, 20), st.integers(1, 4), st.integers(0, 5))
def test_results_come_in_order_and_items_are_taken_only_so_far_ahead(size, threads, ahead):
    taken = []
    items = (taken.append(item) or item for item in range(size))
    seen = [(result, len(taken)) for result in parallel_map(lambda item: -item, items, threads, ahead=ahead)]
    assert seen == [(-item, min(size, item + 1 + ahead)) for item in range(size)]


def test_closing_leaves_no_thread_behind():
    with closing(parallel_map(lambda _: threading.current_thread(), range(100), 2, ahead=4)) as results:
        worker = next(results)
        assert worker.is_alive()
    assert not worker.is_alive()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_failure_comes_after_the_items_before_it(threads):
    seen = []
    with thread_limit(threads), pytest.raises(ZeroDivisionError):
        seen.extend(prefetched(6 // number for number in (7, 3, 0, 1)))
    assert seen == [0, 2]


def test_the_option_overrules_numbas_variable(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "7")
    assert thread_count() == 7
    with thread_limit(3):
        assert thread_count() == 3

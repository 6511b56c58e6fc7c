import itertools
import operator
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from soil_monitor.engine.core.progress import Progress
from soil_monitor.engine.parallel import Cluster, Threads, blas, for_fits


@pytest.fixture
def counts(monkeypatch):
    """As in a user's QGIS: BLAS has two threads, and there is no threadpoolctl."""
    monkeypatch.setitem(sys.modules, "threadpoolctl", None)
    blas.libraries.cache_clear()
    libraries = blas.libraries()
    assert libraries
    before = [library.get_threads() for library in libraries]
    for library in libraries:
        library.set_threads(2)
    yield lambda *_: {library.get_threads() for library in libraries}
    for library, count in zip(libraries, before):
        library.set_threads(count)


@pytest.mark.parametrize("count", [1, 3])
def test_results_come_in_order_with_few_items_in_flight(count):
    items = itertools.count()
    assert list(itertools.islice(Threads(count).map(operator.mul, 3, items), 20)) == list(range(0, 60, 3))
    assert next(items) <= 20 + count


def test_blas_has_one_thread_during_a_map_and_its_own_after_an_error(counts):
    assert list(Threads(2).map(counts, None, range(4))) == [{1}] * 4
    with pytest.raises(ZeroDivisionError):
        list(Threads(2).map(operator.truediv, 1, [1, 0, 1]))
    assert counts() == {2}


def test_only_large_matrices_get_the_threads_back(counts):
    with blas.one_thread():
        with blas.threads_for(200):
            assert counts() == {1}
        with blas.threads_for(5000):
            assert counts() == {2}
            assert list(Threads(2).map(counts, None, [0])) == [{1}]
            assert counts() == {2}
        assert counts() == {1}
    assert counts() == {2}


def test_two_runs_may_end_in_the_order_that_they_began(counts):
    began, end = threading.Event(), threading.Event()

    def second():
        with blas.one_thread():
            began.set()
            end.wait()

    other = threading.Thread(target=second)
    with blas.one_thread():
        other.start()
        began.wait()
    with blas.threads_for(5000):
        during = counts()
    end.set()
    other.join()
    assert (during, counts()) == ({1}, {2})


def test_a_product_stays_right_while_another_run_switches_the_threads(counts):
    matrix = np.random.default_rng(1).integers(-9, 9, (200, 200))
    with ThreadPoolExecutor(1) as executor:
        products = executor.submit(lambda: [matrix.astype(float) @ matrix.astype(float) for _ in range(20)])
        while not products.done():
            with blas.one_thread():
                pass
    assert (np.array(products.result()) == matrix @ matrix).all()


def test_threadpoolctl_sees_the_same():
    threadpoolctl = pytest.importorskip("threadpoolctl")

    def seen():
        return {found["num_threads"] for found in threadpoolctl.threadpool_info() if found["user_api"] == "blas"}

    with threadpoolctl.threadpool_limits(2):
        with blas.one_thread():
            assert seen() == {1}
        assert seen() == {2}


def test_small_fits_get_few_threads_and_a_cluster_is_left_whole():
    assert [for_fits(Threads(8), size).count for size in (20, 210, 400, 5000)] == [1, 2, 6, 8]
    cluster = Cluster("tcp://127.0.0.1:8786")
    assert for_fits(cluster, 20) is cluster


def test_the_calling_thread_asks_about_cancel_however_quick_the_pieces():
    """That is what moves the bar during a step that reports nothing."""
    askers = []
    threads = Threads(2, Progress(cancelled=lambda: askers.append(threading.get_ident())))
    assert list(threads.map(operator.add, 1, range(5))) == [1, 2, 3, 4, 5]
    assert askers.count(threading.get_ident()) >= 5

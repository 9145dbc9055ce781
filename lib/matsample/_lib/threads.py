"""Threads for blocked work.

The count follows BLAS's, so ``OMP_NUM_THREADS`` and ``threadpoolctl.threadpool_limits`` govern the
whole library. Work is split without regard to the count and combined in order, so results do not
depend on it.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
U = TypeVar("U")

# BLAS's thread count is global to the process: only the holder of this lock may change it.
_owner = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _threads_beside_unknown_blas() -> int:
    """threadpoolctl does not see Apple's Accelerate, so the variables are read directly.

    Without one, two threads are safe beside any BLAS. OpenMP allows a list, whose first is ours.
    """
    texts = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
    firsts = (text.partition(",")[0].strip() for text in texts)
    return next((int(text) for text in firsts if text.isdecimal() and int(text)), 2)


@contextmanager
def serial_blas() -> Iterator[int]:
    """Run BLAS on one thread, and yield the number of threads that this frees for the caller."""
    if not _owner.acquire(blocking=False):
        yield 1
        return
    changed = []
    try:
        counts = [(library, library.num_threads) for library in _blas().lib_controllers]
        changed = [(library, count) for library, count in counts if count != 1]
        for library, _ in changed:
            library.set_num_threads(1)
        yield min(count for _, count in counts) if counts else _threads_beside_unknown_blas()
    finally:
        for library, count in changed:
            library.set_num_threads(count)
        _owner.release()


def run_each(function: Callable[[T], U], items: Iterable[T], consume: Callable[[U], None]) -> None:
    """Apply `function` on all threads, and hand its results to `consume` in order."""
    items = list(items)
    with serial_blas() as threads:
        if threads == 1 or len(items) == 1:
            for item in items:
                consume(function(item))
            return
        with ThreadPoolExecutor(threads) as pool:
            pending: deque[Future[U]] = deque()
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * threads:
                    consume(pending.popleft().result())
            for future in pending:
                consume(future.result())


def parallel_map(function: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """``[function(item) for item in items]`` on all threads."""
    results: list[U] = []
    run_each(function, items, results.append)
    return results


def spans(length: int, step: int) -> list[slice]:
    """Consecutive slices of at most `step` that cover ``range(length)``."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]

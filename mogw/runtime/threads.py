"""Independent tasks on all cores.

NumPy, SciPy and PySCF each have a thread pool, and idle pools spin. Tasks that mix the three run
fastest side by side, each on one core.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import lru_cache
from threading import current_thread
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from mogw.runtime.limits import usable_cores

T = TypeVar("T")
R = TypeVar("R")
_WORKER = "mogw"  # the name of our threads, which start no others
_THREADED_FROM = 1500  # the size of matrices whose N^3 steps gain from threads
_PER_THREAD = 250  # the same for each thread, if idle pools sleep
_SHORT_SPIN = 20


@lru_cache(maxsize=1)
def _pools(modules_loaded: int) -> ThreadpoolController:
    """The thread pools of this process. The search is slow, and only an import can add one."""
    return ThreadpoolController()


def thread_count() -> int:
    """The OpenMP setting, which both OMP_NUM_THREADS and `pyscf.lib.num_threads` control.

    Where neither has, OpenMP counts the cores of the machine, of which a job may have only some.
    """
    openmp = _pools(len(sys.modules)).select(user_api="openmp").info()
    count = min((pool["num_threads"] for pool in openmp), default=1)
    return count if "OMP_NUM_THREADS" in os.environ else min(count, usable_cores())


def serial_blas(size: int) -> AbstractContextManager[object]:
    """Few threads for small matrices between stages, where a woken pool could spin beside them."""
    pools = _pools(len(sys.modules)).select(user_api="blas")
    if size >= _THREADED_FROM:
        return pools.limit(limits=None)
    now = min((pool["num_threads"] for pool in pools.info()), default=1)
    return pools.limit(limits=max(1, min(now, size // _PER_THREAD)) if _pools_sleep() else 1)


def _pools_sleep() -> bool:
    """OpenBLAS's idle threads spin for two to the power of this many cycles."""
    timeout = os.environ.get("OPENBLAS_THREAD_TIMEOUT", "")
    return timeout.isdigit() and 0 < int(timeout) <= _SHORT_SPIN


def threaded_map(work: Callable[[T], R], items: Sequence[T], threads: int) -> Iterator[R]:
    """`map`, in order, on `threads` cores. Fewer tasks than cores get several cores each."""
    workers = min(threads, len(items))
    if workers <= 1 or current_thread().name.startswith(_WORKER):
        yield from map(work, items)
        return
    pools, each = _pools(len(sys.modules)), threads // workers
    openmp = pools.select(user_api="openmp")
    with pools.limit(limits=each, user_api="blas"):
        # The OpenMP setting belongs to a thread, so each worker makes its own.
        executor = ThreadPoolExecutor(workers, _WORKER, lambda: openmp.limit(limits=each))
        try:
            yield from executor.map(work, items)
        finally:
            executor.shutdown(cancel_futures=True)

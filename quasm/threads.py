"""One pool of threads for kernels that release the GIL.

Numba's own thread pools die in forked children and compile slowly, so kernels stay serial and
take a range of work. Callers cut work the same way on any number of threads, which keeps sums,
and therefore results, identical.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_BY_DEFAULT = 8
_PREFIX = "quasm-kernel"
_chosen: int | None = None


def set_threads(count: int | None) -> None:
    """Use `count` threads from now on; None restores the default."""
    global _chosen
    _chosen = count


def thread_count() -> int:
    """The chosen number, else the CPUs this job is allowed, 8 at most."""
    if _chosen:
        return _chosen
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, MOST_BY_DEFAULT)


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, thread_name_prefix=_PREFIX)


os.register_at_fork(after_in_child=_pool.cache_clear)


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `work` to each item, in order. Inside the pool it runs serially, to avoid deadlock."""
    items = list(items)
    nested = threading.current_thread().name.startswith(_PREFIX)
    if nested or len(items) < 2 or thread_count() < 2:
        return [work(item) for item in items]
    return list(_pool(thread_count()).map(work, items))


def parallel_ranges(work: Callable[[int, int], object], size: int, grain: int = 1) -> None:
    """Call `work(start, stop)` on one slice of range(size) a thread, each `grain` or longer."""
    shares = max(1, min(thread_count(), size // grain))
    parallel_map(lambda i: work(size * i // shares, size * (i + 1) // shares), range(shares))


def _die_on_signals() -> None:
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def process_map(
    work: Callable[[Item], Result], items: Sequence[Item], heavy: bool
) -> Iterator[Result]:
    """For libraries that hold the GIL: in threads, their `heavy` work would neither run side by
    side nor let Ctrl-C through."""
    import multiprocessing

    if not heavy or multiprocessing.current_process().daemon:
        yield from map(work, items)
        return
    workers = min(thread_count(), len(items))
    with multiprocessing.get_context("fork").Pool(workers, _die_on_signals) as pool:
        yield from pool.imap(work, items, 1 + len(items) // (32 * workers))

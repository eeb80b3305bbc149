"""Shares a batch among threads. The kernels release the GIL, so plain threads do, on every platform."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba

T = TypeVar("T")

# Below this many steps of a kernel, waking a thread costs more than it saves.
_LEAST_WORK = 4_000_000
_FINEST = 24  # the smallest piece is this small a part of one thread's share


def thread_count() -> int:
    """The threads that may be used: all, unless NUMBA_NUM_THREADS says fewer."""
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(thread_count(), thread_name_prefix="tuner")


def is_worth_sharing(work: int) -> bool:
    return work > _LEAST_WORK and thread_count() > 1


def shared(task: Callable[[slice], T], count: int) -> list[T]:
    """The results of `task` on slices that together cover `count` items, in no set order."""
    edges = [0]
    while edges[-1] < count:  # shrinking pieces, so that the threads finish together
        size = max((count - edges[-1]) // (2 * thread_count()), count // (_FINEST * thread_count()), 1)
        edges.append(min(edges[-1] + size, count))
    pieces = iter(list(map(slice, edges, edges[1:])))

    def work() -> list[T]:
        return [task(piece) for piece in pieces]

    helpers = [_pool(os.getpid()).submit(work) for _ in range(thread_count() - 1)]
    results = work()
    return results + [result for helper in helpers if not helper.cancel() for result in helper.result()]


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For small matrices, on which BLAS's threads only get in the way, and change the last digits."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield

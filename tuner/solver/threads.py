"""Shares a batch among threads. The kernels release the GIL, so plain threads do, on every platform."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba

T = TypeVar("T")

# Below this many steps of a kernel, waking a thread costs more than it saves.
_LEAST_WORK = 4_000_000
_PIECES_FOR_EACH_THREAD = 4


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
    size = -(-count // (_PIECES_FOR_EACH_THREAD * thread_count()))
    pieces = iter([slice(start, start + size) for start in range(0, count, size)])

    def work() -> list[T]:
        return [task(piece) for piece in pieces]

    helpers = [_pool(os.getpid()).submit(work) for _ in range(thread_count() - 1)]
    results = work()
    return results + [result for helper in helpers if not helper.cancel() for result in helper.result()]

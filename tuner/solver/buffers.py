"""Memory for results. Writing them is half of the solver's time, so where they go matters."""

import ctypes
import math
import mmap
import weakref
from collections import deque
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from tuner.base.arrays import Complexes, Reals

CACHED_BYTES = 4_000_000  # a larger result is streamed past the cache
_LARGEST_KEPT_BYTES = 300_000_000  # a larger one is kept only where the system can take it back
_CAN_OFFER = hasattr(mmap, "MADV_FREE")
_CACHE_LINE = 64

# Fresh pages cost as much as solving, so the last two large results that were dropped are written over.
_dropped: deque[NDArray[np.uint8]] = deque(maxlen=2)


def _recycled(size: int) -> NDArray[np.uint8]:
    """Bytes that return to `_dropped` once no array looks at them."""
    block = None
    with suppress(IndexError):  # another thread may have taken it
        for _ in range(len(_dropped)):
            candidate = _dropped.popleft()
            if size <= len(candidate) <= 2 * size:
                block = candidate
                break
            _dropped.append(candidate)
    block = _fresh(size) if block is None else block
    lease = np.frombuffer(block.data, np.uint8)  # every view keeps this alive, not the block itself
    weakref.finalize(lease, _drop, block).atexit = False
    return lease


def _fresh(size: int) -> NDArray[np.uint8]:
    if size > _LARGEST_KEPT_BYTES and _CAN_OFFER:
        with suppress(OSError):  # NumPy then says that memory is short, if it is
            pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
            with suppress(AttributeError, OSError):
                pages.madvise(mmap.MADV_HUGEPAGE)
            return np.ndarray(size, np.uint8, pages)
    return np.empty(size, np.uint8)


def _drop(block: NDArray[np.uint8]) -> None:
    """Keep it for the next result. The pages of a very large one are the system's again as soon as it needs them."""
    with suppress(OSError):
        if isinstance(block.base, mmap.mmap):
            block.base.madvise(mmap.MADV_FREE)
        elif len(block) > _LARGEST_KEPT_BYTES:
            return
        _dropped.append(block)


def aligned_array(shape: tuple[int, ...]) -> Complexes:
    """An empty array in which each S-matrix fills one cache line, and does not straddle two."""
    size = 16 * math.prod(shape) + _CACHE_LINE
    memory = _recycled(size) if size > CACHED_BYTES else np.empty(size, np.uint8)
    offset = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % _CACHE_LINE
    return np.ndarray(shape, np.complex128, memory, offset)


def aligned_reals(shape: tuple[int, ...]) -> Reals:
    """An empty array in which no lanes straddle two lines of the cache."""
    size = math.prod(shape)
    memory = np.empty(size + 8)
    return memory[-(memory.ctypes.data // 8) % 8 :][:size].reshape(shape)

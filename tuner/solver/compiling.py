"""How kernels are compiled and cached."""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.extending import register_jitable

from tuner.base.errors import InputError
from tuner.solver.kernel_cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])

_KERNEL_SOURCES = (
    "lanes",
    "lane_memory",
    "trigonometry",
    "branches",
    "tape",
    "abcd",
    "sensitivity",
    "nodal",
    "multiport",
    "panel_kernel",
    "sampling_kernels",
    "screen_kernel",
    "row_operations",
    "quadratic_program",
    "cell_kernels",
    "shortfall_kernel",
)


def inlined(function: F) -> F:
    """Let kernels call `function` at no cost. It stays plain Python for everyone else."""
    register_jitable(forceinline=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    return function


def _sources_digest() -> str:
    sources = (Path(__file__).with_name(f"{name}.py") for name in _KERNEL_SOURCES)
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:10]


def _refuse_to_interpret(*_: object) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, but the solver runs only as compiled code; unset it, or set it to 0")


def kernel(function: F) -> F:
    """Compile `function` on its first call, and keep the machine code on disk where that is possible."""
    if numba.config.DISABLE_JIT:
        return cast("F", _refuse_to_interpret)  # only on a call, so that what needs no solve still works
    # Numba's cache watches only the kernel's own file, so the name carries a digest of what it inlines.
    function.__qualname__ += f"_{_sources_digest()}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if keep_on_disk(dispatcher):
        note = "once; later runs start at once"
    else:
        note = "for this run only: no cache folder is writable, and NUMBA_CACHE_DIR can name one"
    compile_afresh = dispatcher._compiler.compile

    def compile_with_notice(*arguments: Any) -> Any:
        if sys.stderr is not None and not os.environ.get("TUNER_QUIET"):
            print(f"Compiling the solver's {function.__name__.replace('_', ' ')} ({note})…", file=sys.stderr)
        return compile_afresh(*arguments)

    dispatcher._compiler.compile = compile_with_notice
    return dispatcher  # type: ignore[no-any-return]

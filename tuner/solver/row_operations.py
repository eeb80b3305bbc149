"""Arithmetic on the rows of small matrices. A row is padded with zeros to whole lanes, and named by its offset."""

from typing import Any

from numba import types

from tuner.solver.compiling import inlined
from tuner.solver.lane_memory import load_real, store
from tuner.solver.lanes import REAL, WIDTH, indices, primitive


@inlined
def padded(count: int) -> int:
    """The length of a row that holds so many numbers."""
    return -(-count // WIDTH) * WIDTH


@primitive
def _total(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, count = values[0], WIDTH
        while count > 1:
            halves = (range(count // 2), range(count // 2, count))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, indices(half)) for half in halves))
            count //= 2
        return builder.extract_element(vector, context.get_constant(types.int32, 0))

    return types.float64(REAL), emit


@inlined
def dot(first: Any, first_at: int, second: Any, second_at: int, width: int) -> float:
    products = load_real(first, first_at) * load_real(second, second_at)
    for at in range(WIDTH, width, WIDTH):
        products = products + load_real(first, first_at + at) * load_real(second, second_at + at)
    return _total(products)  # type: ignore[no-any-return]


@inlined
def add_row(target: Any, target_at: int, factor: float, source: Any, source_at: int, width: int) -> None:
    """Add `factor` times the one row to the other."""
    for at in range(0, width, WIDTH):
        store(target, target_at + at, load_real(target, target_at + at) + load_real(source, source_at + at) * factor)


@inlined
def copy_row(target: Any, target_at: int, factor: float, source: Any, source_at: int, width: int) -> None:
    for at in range(0, width, WIDTH):
        store(target, target_at + at, load_real(source, source_at + at) * factor)


@inlined
def rotate_rows(rows: Any, first: int, second: int, cosine: float, sine: float, width: int) -> None:
    for at in range(0, width, WIDTH):
        one, other = load_real(rows, first + at), load_real(rows, second + at)
        store(rows, first + at, one * cosine + other * sine)
        store(rows, second + at, other * cosine - one * sine)

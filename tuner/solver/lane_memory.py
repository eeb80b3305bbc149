"""Moving lanes between memory and registers. Kernels use bare pointers, and check no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from tuner.solver.lanes import COMPLEX, DOUBLES, REAL, WIDTH, indices, parts_of, primitive


def _vector_at(builder: Any, pointer: Any, offset: Any, lanes: int = 0) -> Any:
    """The address of the vector that starts `offset` + `lanes` doubles from `pointer`."""
    start = builder.gep(
        builder.bitcast(pointer, ir.DoubleType().as_pointer()), [builder.add(offset, offset.type(lanes))]
    )
    return builder.bitcast(start, DOUBLES.as_pointer())


@primitive
def address(_: Any, array: Any) -> Any:
    """A bare pointer to a C-ordered array, which costs no reference counting. The array must outlive it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), emit


@primitive
def load_real(_: Any, pointer: Any, offset: Any) -> Any:
    """Real lanes from `offset` doubles past `pointer`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_vector_at(builder, *values), align=8)

    return REAL(pointer, types.intp), emit


@primitive
def load_complex(_: Any, pointer: Any, offset: Any) -> Any:
    """Complex lanes as `store` leaves them: all real parts, then all imaginary ones."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.load(_vector_at(builder, values[0], values[1], lanes), align=8) for lanes in (0, WIDTH)]
        return cgutils.make_anonymous_struct(builder, parts)

    return COMPLEX(pointer, types.intp), emit


@primitive
def store(_: Any, pointer: Any, offset: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for index, part in enumerate(parts_of(context, builder, lanes, values[2])):
            builder.store(part, _vector_at(builder, values[0], values[1], index * WIDTH), align=8)

    return types.none(pointer, types.intp, lanes), emit


def _interleaved(builder: Any, numbers: list[list[Any]], start: int) -> list[Any]:
    """Eight lanes of 1 or 4 complex numbers as vectors of 8 doubles, in NumPy's order.

    The pattern of shuffles is the one that vector units have instructions for; LLVM does not find it by itself.
    """

    def shuffled(a: Any, b: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(a, b, indices(order))

    def halves(a: Any, b: Any) -> tuple[Any, Any]:
        return shuffled(a, b, [0, 1, 4, 5, 8, 9, 12, 13]), shuffled(a, b, [2, 3, 6, 7, 10, 11, 14, 15])

    def paired(lanes: range) -> list[Any]:
        order = [start + lane + side for lane in lanes for side in (0, WIDTH)]
        return [shuffled(real, imag, order) for real, imag in numbers]

    if len(numbers) == 1:
        return paired(range(4)) + paired(range(4, 8))
    rows = {}
    for odd in (0, 1):
        a, b, c, d = paired(range(odd, 8, 2))
        for lane, ab, cd in zip((odd, odd + 2), halves(a, b), halves(c, d), strict=True):
            rows[lane], rows[lane + 4] = halves(ab, cd)
    return [rows[lane] for lane in range(8)]


@primitive
def store_interleaved(_: Any, pointer: Any, offset: Any, numbers: Any, streaming: Any) -> Any:
    """Store a tuple of 1 or 4 complex lanes lane by lane, real beside imaginary.

    `streaming` goes past the cache, which halves the traffic of a result that does not fit in it. It needs an
    address that is a multiple of 64 bytes, and a `fence` before another thread reads.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = [cgutils.unpack_tuple(builder, z) for z in cgutils.unpack_tuple(builder, values[2])]
        vectors = [vector for start in range(0, WIDTH, 8) for vector in _interleaved(builder, parts, start)]
        first = builder.bitcast(_vector_at(builder, values[0], values[1]), vectors[0].type.as_pointer())
        places = [builder.gep(first, [ir.IntType(32)(number)]) for number in range(len(vectors))]
        with builder.if_else(values[3]) as (past_the_cache, through_it):
            with past_the_cache:
                for vector, place in zip(vectors, places, strict=True):
                    stored = builder.store(vector, place, align=64)
                    stored.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
            with through_it:
                for vector, place in zip(vectors, places, strict=True):
                    builder.store(vector, place, align=8)

    return types.none(pointer, types.intp, numbers, types.boolean), emit


@primitive
def fence(_: Any) -> Any:
    """Finish all streaming stores."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.fence("seq_cst")

    return types.none(), emit


@primitive
def as_lanes(_: Any, pointer: Any, offset: Any) -> Any:
    """A pointer whose items are whole lanes, from `offset` doubles past `pointer`. It must be aligned to them."""
    kind = types.CPointer(REAL)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.gep(values[0], [values[1]]), context.get_value_type(kind))

    return kind(pointer, types.intp), emit


@primitive
def align_stack(_: Any) -> Any:
    """Call first in a kernel. Lanes that spill would otherwise straddle cache lines, as the caller's stack falls."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.alignstack = 64
        builder.function.attributes.add("noinline")  # llvmlite drops the alignment if it is the only attribute

    return types.none(), emit

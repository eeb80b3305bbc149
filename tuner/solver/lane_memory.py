"""Moving lanes between memory and registers. Kernels use bare pointers, and check no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from tuner.solver.lanes import (
    COMPLEX,
    COMPLEX_VECTOR,
    REAL,
    REAL_VECTOR,
    VECTOR,
    WIDTH,
    doubles,
    fused,
    indices,
    parts_of,
    primitive,
)


def _vector_at(builder: Any, pointer: Any, offset: Any, lanes: int = 0, width: int = WIDTH) -> Any:
    """The address of the `width` doubles that start `offset` + `lanes` doubles from `pointer`."""
    start = builder.gep(builder.bitcast(pointer, ir.DoubleType().as_pointer()), [offset])
    return builder.bitcast(builder.gep(start, [offset.type(lanes)]), doubles(width).as_pointer())


def _loaded(builder: Any, pointer: Any, offset: Any, lane: int, width: int) -> list[Any]:
    return [builder.load(_vector_at(builder, pointer, offset, lane + part, width), align=8) for part in (0, WIDTH)]


def _store(builder: Any, pointer: Any, offset: Any, lane: int, parts: list[Any]) -> None:
    for index, part in enumerate(parts):
        builder.store(part, _vector_at(builder, pointer, offset, lane + index * WIDTH, part.type.count), align=8)


@primitive
def address(_: Any, array: Any) -> Any:
    """A bare pointer to a C-ordered array, which costs no reference counting. The array must outlive it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return None if array.layout == "F" else (types.CPointer(array.dtype)(array), emit)


@primitive
def pointer_to(_: Any, pointer: Any, offset: Any) -> Any:
    """A pointer to the item `offset`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.intp), emit


def _loader(kind: Any) -> Any:
    def load(_: Any, pointer: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if kind in (REAL, REAL_VECTOR):
                return builder.load(_vector_at(builder, values[0], values[1], 0, kind.width), align=8)
            return cgutils.make_anonymous_struct(builder, _loaded(builder, values[0], values[1], 0, kind.width))

        return kind(pointer, types.intp), emit

    return primitive(load)


# Each takes a pointer, and an offset in doubles. Complex lanes lie as `store` leaves them: WIDTH real parts, then the
# imaginary ones. A vector's offset is that of the lanes, plus the number of its first lane.
load_real, load_complex = _loader(REAL), _loader(COMPLEX)
load_real_vector, load_vector = _loader(REAL_VECTOR), _loader(COMPLEX_VECTOR)


@primitive
def store(_: Any, pointer: Any, offset: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _store(builder, values[0], values[1], 0, parts_of(context, builder, lanes, values[2]))

    return types.none(pointer, types.intp, lanes), emit


@primitive
def accumulate(_: Any, pointer: Any, target: Any, source: Any, lanes: Any, factor: Any) -> Any:
    """Store at `target` what is at `source`, plus `lanes` times `factor`: a real one, or the offset of a complex one.

    Each vector is stored before the next is loaded, so that `lanes` can stay in the registers.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def cut(kind: Any, value: Any, lane: int) -> list[Any]:
            order = indices(range(lane, lane + VECTOR))
            return [builder.shuffle_vector(part, part, order) for part in parts_of(context, builder, kind, value)]

        for lane in range(0, WIDTH, VECTOR):
            is_offset = isinstance(factor, types.Integer)
            second = _loaded(builder, values[0], values[4], lane, VECTOR) if is_offset else cut(factor, values[4], lane)
            total = _loaded(builder, values[0], values[2], lane, VECTOR)
            _store(builder, values[0], values[1], lane, fused(builder, total, cut(lanes, values[3], lane), second))

    return types.none(pointer, types.intp, types.intp, COMPLEX, factor), emit


def _interleaved(builder: Any, numbers: list[list[Any]], start: int) -> list[Any]:
    """A vector of 1 or 4 complex numbers, from the lane `start` on, as vectors in NumPy's order.

    The pattern of shuffles is the one that vector units have instructions for; LLVM does not find it by itself.
    """

    def shuffled(a: Any, b: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(a, b, indices(order))

    def halves(a: Any, b: Any) -> tuple[Any, Any]:
        return shuffled(a, b, [0, 1, 4, 5, 8, 9, 12, 13]), shuffled(a, b, [2, 3, 6, 7, 10, 11, 14, 15])

    def paired(lanes: range) -> list[Any]:
        order = [start + lane + side for lane in lanes for side in (0, numbers[0][0].type.count)]
        return [shuffled(real, imag, order) for real, imag in numbers]

    if len(numbers) == 1:
        return paired(range(VECTOR // 2)) + paired(range(VECTOR // 2, VECTOR))
    if VECTOR == 4:
        sets = paired(range(0, 4, 2)), paired(range(1, 4, 2))
        return [
            shuffled(pairs[column], pairs[column + 1], order)
            for order in ([0, 1, 4, 5], [2, 3, 6, 7])
            for pairs in sets
            for column in (0, 2)
        ]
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
        starts = range(0, numbers[0].width, VECTOR)
        vectors = [vector for start in starts for vector in _interleaved(builder, parts, start)]
        first = builder.bitcast(_vector_at(builder, values[0], values[1]), vectors[0].type.as_pointer())
        places = [builder.gep(first, [ir.IntType(32)(number)]) for number in range(len(vectors))]
        with builder.if_else(values[3]) as (past_the_cache, through_it):
            with past_the_cache:
                for vector, place in zip(vectors, places, strict=True):
                    stored = builder.store(vector, place, align=8 * VECTOR)
                    stored.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
            with through_it:
                for vector, place in zip(vectors, places, strict=True):
                    builder.store(vector, place, align=8)

    return types.none(pointer, types.intp, numbers, types.boolean), emit


@primitive
def store_apart(_: Any, pointer: Any, offset: Any, stride: Any, lanes: Any) -> Any:
    """Store complex lanes one by one, `stride` doubles apart, real beside imaginary."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (real, imag), at = cgutils.unpack_tuple(builder, values[3]), values[1]
        for lane in range(lanes.width):
            number = builder.shuffle_vector(real, imag, indices([lane, lane + lanes.width]))
            builder.store(number, _vector_at(builder, values[0], at, 0, 2), align=8)
            at = builder.add(at, values[2])

    return types.none(pointer, types.intp, types.intp, lanes), emit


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

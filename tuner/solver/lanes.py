"""Numba types that hold one number for each of `WIDTH` frequencies, in the processor's vector registers.

Arithmetic on them is emitted as LLVM vector instructions, so a kernel reads like scalar algebra and does not
depend on the auto-vectoriser. `rect`, `reciprocal`, `nearest` and `parity` also work on NumPy arrays, so
that a formula is written once for both.

A formula with many operands would not fit in the registers. It is run on one vector of `VECTOR` lanes after another.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model, type_callable

WIDTH = 16
VECTOR = 8 if "+avx512f" in (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES) else 4

Lanes = Any  # what a kernel holds; Python never sees one

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
# Fused multiply-add is the only liberty taken: infinities and NaNs must survive, as they mark what to redo.
_FLAGS = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}{width}")


class _RealLanesType(_LanesType):
    pass


class _ComplexLanesType(_LanesType):
    pass


REAL, COMPLEX = _RealLanesType(WIDTH), _ComplexLanesType(WIDTH)
REAL_VECTOR, COMPLEX_VECTOR = _RealLanesType(VECTOR), _ComplexLanesType(VECTOR)
register_model(_RealLanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, doubles(kind.width)))
register_model(_ComplexLanesType)(
    lambda manager, kind: models.StructModel(manager, kind, [(p, _RealLanesType(kind.width)) for p in ("real", "imag")])
)
make_attribute_wrapper(_ComplexLanesType, "real", "real")
make_attribute_wrapper(_ComplexLanesType, "imag", "imag")


def indices(positions: Any) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), list(positions))


def doubles(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


def splat(builder: Any, scalar: Any, width: int = WIDTH) -> Any:
    first = builder.insert_element(doubles(width)(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, indices([0] * width))


def _llvm(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    signature = ir.FunctionType(kind, [kind] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{kind.count}f64")
    return builder.call(function, operands)


def parts_of(context: Any, builder: Any, kind: Any, value: Any, width: int = WIDTH) -> list[Any]:
    """The real part of an operand as a vector, followed by the imaginary one if it has one."""
    if isinstance(kind, _ComplexLanesType):
        return [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    if isinstance(kind, _RealLanesType):
        return [value]
    return [splat(builder, context.cast(builder, value, kind, types.float64), width)]


def _lower(function: Any, arity: int, result: Callable[..., Any], emit: Callable[..., list[Any]]) -> None:
    """Teach Numba `function` on lanes: `result` gives its type, and `emit` its parts from those of the operands."""
    accepted = (_RealLanesType, _ComplexLanesType, types.Float, types.Integer)

    def typed(*kinds: Any) -> Any:
        widths = {kind.width for kind in kinds if isinstance(kind, _LanesType)} or ({WIDTH} if function is rect else ())
        is_ours = len(widths) == 1 and all(isinstance(kind, accepted) for kind in kinds)
        return result(*kinds)(*widths) if is_ours else None

    def implementation(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width, pairs = signature.return_type.width, zip(signature.args, values, strict=True)
        parts = emit(builder, *(parts_of(context, builder, kind, value, width) for kind, value in pairs))
        return cgutils.make_anonymous_struct(builder, parts) if len(parts) == 2 else parts[0]

    type_callable(function)(lambda _: (lambda a: typed(a)) if arity == 1 else (lambda a, b: typed(a, b)))
    for operands in [(a,) for a in accepted] if arity == 1 else [(a, b) for a in accepted for b in accepted]:
        if function is rect or set(operands) & set(accepted[:2]):
            lower_builtin(function, *operands)(implementation)


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fadd(x, y, flags=_FLAGS) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _negate(builder: Any, a: list[Any]) -> list[Any]:
    return [builder.fneg(x, flags=_FLAGS) for x in a]


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    products = [builder.fmul(x, y, flags=_FLAGS) for x in a for y in b]
    if len(products) < 4:
        return products
    return [builder.fsub(products[0], products[3], flags=_FLAGS), builder.fadd(*products[1:3], flags=_FLAGS)]


def _norm(builder: Any, a: list[Any]) -> list[Any]:
    return _add(builder, _multiply(builder, a[:1], a[:1]), _multiply(builder, a[1:], a[1:]))


def _reciprocal(builder: Any, a: list[Any]) -> list[Any]:
    if len(a) == 1:
        return [builder.fdiv(a[0].type([1.0] * a[0].type.count), a[0])]
    return _multiply(builder, a[:1] + _negate(builder, a[1:]), _reciprocal(builder, _norm(builder, a)))


def _parity(builder: Any, a: list[Any]) -> list[Any]:
    # Adding 1.5 · 2^52 leaves the integer in the low bits, from where the last one moves to the sign.
    bits = builder.bitcast(builder.fadd(a[0], DOUBLES([1.5 * 2.0**52] * WIDTH)), _WORDS)
    one = builder.bitcast(DOUBLES([1.0] * WIDTH), _WORDS)
    return [builder.bitcast(builder.or_(builder.shl(bits, _WORDS([63] * WIDTH)), one), DOUBLES)]


def _larger(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.select(builder.fcmp_ordered(">", a[0], b[0]), a[0], b[0])]


def _smaller(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.select(builder.fcmp_ordered("<", a[0], b[0]), a[0], b[0])]


def _exponent(builder: Any, a: list[Any]) -> list[Any]:
    biased = builder.lshr(builder.bitcast(a[0], _WORDS), _WORDS([52] * WIDTH))
    shifted = builder.or_(biased, builder.bitcast(DOUBLES([2.0**52] * WIDTH), _WORDS))
    return [builder.fsub(builder.bitcast(shifted, DOUBLES), DOUBLES([2.0**52 + 1023] * WIDTH))]


def _power_of_two(builder: Any, a: list[Any]) -> list[Any]:
    biased = builder.bitcast(builder.fadd(a[0], DOUBLES([2.0**52 + 1023] * WIDTH)), _WORDS)
    return [builder.bitcast(builder.shl(biased, _WORDS([52] * WIDTH)), DOUBLES)]


def rect(real: Any, imag: Any) -> Any:
    """The complex number with these parts."""
    return real + 1j * imag


def reciprocal(x: Any) -> Any:
    return 1 / x


def nearest(x: Any) -> Any:
    """The nearest integer."""
    return np.rint(x)


def parity(n: Any) -> Any:
    """1 for an even integer, −1 for an odd one."""
    return 1 - 2 * (n % 2)


def root(x: Any) -> Any:
    return np.sqrt(x)


def norm(z: Any) -> Any:
    """The squared magnitude of a complex number."""
    return z.real**2 + z.imag**2


def larger(a: Any, b: Any) -> Any:
    return np.where(a > b, a, b)


def smaller(a: Any, b: Any) -> Any:
    return np.where(a < b, a, b)


def exponent(x: Any) -> Any:
    """The binary exponent of a positive number."""
    return np.frexp(x)[1] - 1.0


def power_of_two(n: Any) -> Any:
    """2^n, for an integer from −1022 to 1023."""
    return np.exp2(n)


def _widest(*kinds: Any) -> Any:
    return _ComplexLanesType if any(isinstance(kind, _ComplexLanesType) for kind in kinds) else _RealLanesType


_lower(operator.add, 2, _widest, _add)
_lower(operator.sub, 2, _widest, lambda builder, a, b: _add(builder, a, _negate(builder, b)))
_lower(operator.mul, 2, _widest, _multiply)
_lower(operator.neg, 1, _widest, _negate)
_lower(rect, 2, lambda *_: _ComplexLanesType, lambda _, a, b: a + b)
_lower(reciprocal, 1, _widest, _reciprocal)
_lower(nearest, 1, _widest, lambda builder, a: [_llvm(builder, "rint", a[0])])
_lower(root, 1, _widest, lambda builder, a: [_llvm(builder, "sqrt", a[0])])
_lower(parity, 1, _widest, _parity)
_lower(norm, 1, lambda _: _RealLanesType, _norm)
_lower(larger, 2, _widest, _larger)
_lower(smaller, 2, _widest, _smaller)
_lower(abs, 1, _widest, lambda builder, a: [_llvm(builder, "fabs", a[0])])
_lower(exponent, 1, _widest, _exponent)
_lower(power_of_two, 1, _widest, _power_of_two)


def primitive(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


def fused(builder: Any, total: list[Any], first: list[Any], second: list[Any]) -> list[Any]:
    """The parts of total + first·second. Only `second` may be real."""
    (real, imag), (a, b), (c, *d) = total, first, second
    real, imag = _llvm(builder, "fmuladd", a, c, real), _llvm(builder, "fmuladd", b, c, imag)
    if not d:
        return [real, imag]
    return [_llvm(builder, "fmuladd", builder.fneg(b), *d, real), _llvm(builder, "fmuladd", a, *d, imag)]


@primitive
def plus_product(_: Any, total: Any, first: Any, second: Any) -> Any:
    """total + first·second, all complex, as four fused operations in place of six."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = (cgutils.unpack_tuple(builder, value) for value in values)
        return cgutils.make_anonymous_struct(builder, fused(builder, *parts))

    return total(total, total, total), emit


@primitive
def if_below(_: Any, lanes: Any, bound: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then` where `lanes` is below `bound`. A NaN is not. All four are real lanes or numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c, d = (parts_of(context, builder, *pair)[0] for pair in zip(signature.args, values, strict=True))
        return builder.select(builder.fcmp_ordered("<", a, b), c, d)

    return REAL(lanes, bound, then, otherwise), emit


@primitive
def all_below(_: Any, lanes: Any, bound: Any) -> Any:
    """Whether every lane is below `bound`; a NaN is not."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        below = builder.fcmp_ordered("<", values[0], splat(builder, values[1]))
        return builder.icmp_signed("==", builder.bitcast(below, ir.IntType(WIDTH)), ir.IntType(WIDTH)(-1))

    return types.boolean(REAL, types.float64), emit


def _chooser(comparison: str) -> Any:
    def choose(context: Any, a: Any, b: Any) -> Any:
        kind = types.float64 if isinstance(a, types.Float) or isinstance(b, types.Float) else types.intp

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = builder.fcmp_ordered if kind == types.float64 else builder.icmp_signed
            return builder.select(compare(comparison, values[1], values[0]), values[1], values[0])

        return kind(kind, kind), emit

    return primitive(choose)


# `max` and `min` of two plain numbers. Numba compiles its own anew for each pair of types, which adds up.
most, least = _chooser(">"), _chooser("<")

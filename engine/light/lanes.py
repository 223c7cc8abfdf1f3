"""Arithmetic on eight numbers at once, inside kernels.

The loops of exact light are too short for the compiler to vectorise, so they say what they mean:
`load` reads eight neighbours from an array, the operators and the functions below work on them
lane by lane, and `store` writes them back. A plain number stands for eight copies of itself. LLVM
maps this on to whatever vector instructions the processor has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from ...common.kernels import numba_part

_get_item_pointer = numba_part("cgutils.get_item_pointer")
_get_or_insert_function = numba_part("cgutils.get_or_insert_function")
_unpack_tuple = numba_part("cgutils.unpack_tuple")

WIDTH = 8
TAG_BITS = 28  # of the 52 in a number's fraction; the rest are as precise as a float32

Lanes: TypeAlias = Any
Emitter = Callable[..., Any]

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: bool) -> None:
        self.vector = ir.VectorType(ir.IntType(1), WIDTH) if bits else _VECTOR
        super().__init__("LaneFlags" if bits else "Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


_NUMBERS, _FLAGS = _LanesType(bits=False), _LanesType(bits=True)


def _compiled_only(name: str, doc: str) -> Callable[..., Any]:
    def function(*_arguments: Any) -> Any:
        raise TypeError(f"{name} works only inside a compiled kernel")

    function.__name__, function.__qualname__, function.__doc__ = name, name, doc
    return function


load = _compiled_only(
    "load", "load(array, index): eight numbers from an index, or a tuple of them."
)
store = _compiled_only("store", "store(array, index, lanes): write them, as the array's type.")
store_count = _compiled_only(
    "store_count", "store_count(array, index, first, step): write first, first + step and so on."
)
where = _compiled_only("where", "where(flags, a, b): a in the flagged lanes and b in the others.")
lower = _compiled_only("lower", "lower(a, b): the smaller in each lane; b if either is NaN.")
upper = _compiled_only("upper", "upper(a, b): the larger in each lane; b if either is NaN.")
sqrt = _compiled_only("sqrt", "The square root of each lane.")
floor = _compiled_only("floor", "Each lane rounded down.")
tagged = _compiled_only(
    "tagged",
    "tagged(a, tag): a with a whole number in its last TAG_BITS bits. The smallest of several "
    "positive numbers then tells which of them it is.",
)
any_lane = _compiled_only("any_lane", "Whether any of the eight flags is set.")
least = _compiled_only("least", "The smallest of the eight, as a plain number.")
greatest = _compiled_only("greatest", "The largest of the eight, as a plain number.")


def _repeat(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, WIDTH)
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _lanewise(function: Any, operands: int, result: Any, emit: Emitter) -> None:
    """Teach numba `function` for operands of which at least one is lanes."""

    def result_for(*kinds: Any) -> Any:
        known = all(isinstance(kind, _LanesType | types.Number) for kind in kinds)
        return result if known and any(isinstance(kind, _LanesType) for kind in kinds) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            value
            if isinstance(kind, _LanesType)
            else _repeat(builder, context.cast(builder, value, kind, types.float64))
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    # numba reads the number of operands from the typing function's own signature.
    typers = {
        1: lambda a: result_for(a),
        2: lambda a, b: result_for(a, b),
        3: lambda a, b, c: result_for(a, b, c),
    }
    type_callable(function)(lambda _context: typers[operands])
    for place in range(operands):
        kinds = [types.Number] * place + [_LanesType] + [types.Any] * (operands - place - 1)
        lower_builtin(function, *kinds)(generate)


def _arithmetic(instruction: str) -> Emitter:
    # Multiply and add are not fused: LLVM fuses other pairs in code that it has just compiled than
    # in code from the cache, so a first run would differ from later ones in its last bits.
    return lambda builder, a, b: getattr(builder, instruction)(a, b)


def _comparison(sign: str) -> Emitter:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(sign: str) -> Emitter:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _llvm(name: str, result: Any = _VECTOR) -> Emitter:
    def emit(builder: Any, a: Any) -> Any:
        kind, full_name = ir.FunctionType(result, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(_get_or_insert_function(builder.module, kind, full_name), [a])

    return emit


def _any(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _tag(builder: Any, a: Any, tag: Any) -> Any:
    whole = ir.VectorType(ir.IntType(64), WIDTH)
    tag = builder.fadd(tag, _VECTOR([2.0**52] * WIDTH))  # now the last bits are the number itself
    a, tag = builder.bitcast(a, whole), builder.bitcast(tag, whole)
    a = builder.and_(a, whole([-(2**TAG_BITS)] * WIDTH))
    tag = builder.and_(tag, whole([2**TAG_BITS - 1] * WIDTH))
    return builder.bitcast(builder.or_(a, tag), _VECTOR)


_lanewise(operator.add, 2, _NUMBERS, _arithmetic("fadd"))
_lanewise(operator.sub, 2, _NUMBERS, _arithmetic("fsub"))
_lanewise(operator.iadd, 2, _NUMBERS, _arithmetic("fadd"))
_lanewise(operator.isub, 2, _NUMBERS, _arithmetic("fsub"))
_lanewise(operator.mul, 2, _NUMBERS, _arithmetic("fmul"))
_lanewise(operator.truediv, 2, _NUMBERS, _arithmetic("fdiv"))
_lanewise(operator.lt, 2, _FLAGS, _comparison("<"))
_lanewise(operator.gt, 2, _FLAGS, _comparison(">"))
_lanewise(operator.ne, 2, _FLAGS, _comparison("!="))
_lanewise(operator.and_, 2, _FLAGS, lambda builder, a, b: builder.and_(a, b))
_lanewise(where, 3, _NUMBERS, lambda builder, flags, a, b: builder.select(flags, a, b))
_lanewise(lower, 2, _NUMBERS, _choice("<"))
_lanewise(upper, 2, _NUMBERS, _choice(">"))
_lanewise(tagged, 2, _NUMBERS, _tag)
_lanewise(abs, 1, _NUMBERS, _llvm("fabs"))
_lanewise(sqrt, 1, _NUMBERS, _llvm("sqrt"))
_lanewise(floor, 1, _NUMBERS, _llvm("floor"))
_lanewise(any_lane, 1, types.boolean, _any)
_lanewise(least, 1, types.float64, _llvm("vector.reduce.fmin", ir.DoubleType()))
_lanewise(greatest, 1, types.float64, _llvm("vector.reduce.fmax", ir.DoubleType()))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to eight elements of the first argument, from the index in the second."""
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, builder, values[0])
    parts = [(values[1], index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        parts = list(zip(_unpack_tuple(builder, values[1]), index_kind, strict=True))
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    first = _get_item_pointer(context, builder, array_kind, array, index)
    vector = ir.VectorType(context.get_data_type(array_kind.dtype), WIDTH)
    return builder.bitcast(first, vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values)
    if signature.args[0].dtype == types.float32:
        return builder.fpext(builder.load(address, align=1, typ=_SINGLES), _VECTOR)
    return builder.load(address, align=1, typ=_VECTOR)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes, kind = values[2], signature.args[0].dtype
    if isinstance(kind, types.Integer):
        lanes = builder.fptosi(lanes, ir.VectorType(context.get_data_type(kind), WIDTH))
    elif kind == types.float32:
        lanes = builder.fptrunc(lanes, _SINGLES)
    builder.store(lanes, _address(context, builder, signature, values), align=1)
    return context.get_dummy_value()


def _store_count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0].dtype
    first, step = (
        _repeat(builder, context.cast(builder, values[at], signature.args[at], kind))
        for at in (2, 3)
    )
    count = builder.add(first, builder.mul(step, first.type(list(range(WIDTH)))))
    builder.store(count, _address(context, builder, signature, values), align=1)
    return context.get_dummy_value()


type_callable(load)(lambda _: lambda array, index: _NUMBERS)
type_callable(store)(lambda _: lambda array, index, lanes: types.none)
type_callable(store_count)(lambda _: lambda array, index, first, step: types.none)
lower_builtin(load, types.Array, types.Any)(_load)
lower_builtin(store, types.Array, types.Any, _LanesType)(_store)
lower_builtin(store_count, types.Array, types.Any, types.Integer, types.Integer)(_store_count)

"""Arithmetic that works alike on one number and on a number in every lane.

Left to find the vector instructions for itself, LLVM compiles slowly and runs slower.
"""

import operator
from typing import Any

import numba.extending
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

LANES = 16
VECTOR = ir.VectorType(ir.DoubleType(), LANES)

intrinsic: Any = numba.extending.intrinsic  # its type hints do not allow for calls


class _Vector(types.Type):
    """A float that meets one is copied to every lane."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if other == types.float64 else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.float64 else None


vector = _Vector("vector")
register_model(_Vector)(lambda manager, t: models.PrimitiveModel(manager, t, VECTOR))


@lower_cast(types.float64, _Vector)
def _spread(context: Any, builder: Any, old: Any, new: Any, value: Any) -> Any:
    first = builder.insert_element(VECTOR(None), value, ir.IntType(32)(0))
    zeros = ir.VectorType(ir.IntType(32), LANES)(None)
    return builder.shuffle_vector(first, first, zeros)


def _signature(*arguments: Any) -> Any:
    kind = vector if vector in arguments else types.float64
    return kind(*[kind] * len(arguments))


def _llvm(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [a.type for a in args])
        full = f"llvm.{name}.{f'v{LANES}' * (args[0].type == VECTOR)}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, full)
        return builder.call(function, args)

    return emit


def _overload(function: Any, count: int, emit: Any) -> None:
    class Typing(AbstractTemplate):
        key = function
        # Asked before Numba's own rules, which take long to reach the same for floats.
        metadata = {"target": "cpu"}

        def generic(self, arguments: Any, keywords: Any) -> Any:
            ours = len(arguments) == count and set(arguments) <= {vector, types.float64}
            return _signature(*arguments) if ours else None

    infer_global(function, types.Function(Typing))
    lower_builtin(function, *[_Vector] * count)(emit)


_overload(operator.add, 2, lambda _, builder, __, args: builder.fadd(*args))
_overload(operator.sub, 2, lambda _, builder, __, args: builder.fsub(*args))
_overload(operator.mul, 2, lambda _, builder, __, args: builder.fmul(*args))
_overload(operator.truediv, 2, lambda _, builder, __, args: builder.fdiv(*args))
_overload(abs, 1, _llvm("fabs"))


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return _signature(a, b, c), _llvm("fmuladd")


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return _signature(a), _llvm("sqrt")


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return _signature(a, b, then, otherwise), emit


@intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    """Whether a < b in some lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = LANES if args[0].type == VECTOR else 1
        bits = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(*_signature(a, b).args), emit

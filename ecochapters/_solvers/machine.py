"""The few instructions that Numba does not offer, or is slow to compile."""

import math
from typing import Any

from llvmlite import ir
from numba import types

from .jit import inlined
from .vectors import fma, if_less, intrinsic

whole: Any = types.intp  # `int`, which Numba would compile as a function of its own


@intrinsic
def call(typing: Any, address: Any, memory: Any, number: Any) -> Any:
    """Call a routine by its address, so that the caller is compiled without it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [args[1].type, args[2].type])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])
        return context.get_dummy_value()

    return types.void(types.intp, memory, types.intp), emit


def _marking(attribute: str) -> Any:
    """An intrinsic's signature and code, to give its caller an LLVM attribute."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic
def keep_loops_plain(typing: Any) -> Any:
    """Stop LLVM unrolling this function's loops, which are short: it gains nothing."""
    return _marking("optsize")


@intrinsic
def keep_loops_scalar(typing: Any) -> Any:
    """Stop LLVM vectorising across rows: with AVX-512 it would gather them, slowly."""
    return _marking("noimplicitfloat")


@inlined
def lesser(a: Any, b: Any) -> Any:
    return if_less(b, a, b, a)


@inlined
def greater(a: Any, b: Any) -> Any:
    return if_less(a, b, b, a)


@inlined
def or_else(value: float, fallback: float) -> float:
    return if_less(abs(value), math.inf, 1.0 * value, 1.0 * fallback)


@inlined
def refined(plain: float, better: float, size: float) -> float:
    """`better`, if terms of this size all but cancel, and the two agree to 1e-13."""
    return better if abs(plain) + 1e10 * abs(plain - better) < 1e-3 * size else plain


_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves round(x) + 1023 in the low bits


@intrinsic
def _power_of_two(typing: Any, rounded: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(64))
        return builder.bitcast(builder.shl(bits, bits.type(52)), ir.DoubleType())

    return types.float64(types.float64), emit


@inlined
def _series(x: float, k: float) -> float:
    """exp(r) - 1 by Taylor's series, where x = k ln 2 + r."""
    r = fma(k, -1.9082149292705877e-10, fma(k, -0.6931471803691238, x))
    r2 = r * r
    r4 = r2 * r2
    low = fma(r2, fma(r, 1 / 120, 1 / 24), fma(r, 1 / 6, 1 / 2))
    middle = fma(r2, fma(r, 1 / 362880, 1 / 40320), fma(r, 1 / 5040, 1 / 720))
    high = fma(r, 1 / 6227020800, 1 / 479001600)
    high = fma(r2, high, fma(r, 1 / 39916800, 1 / 3628800))
    return fma(r2, fma(r4, fma(r4, high, middle), low), r)


@inlined
def exp(x: float) -> float:
    """The exponential in plain arithmetic, which vectorises; the C library's won't.

    It writes x = k ln 2 + r, and multiplies the Taylor series of exp(r) by 2**k.
    """
    x = -750.0 if x < -750.0 else x
    x = 750.0 if x > 750.0 else x
    k = fma(x, 1.4426950408889634, _ROUNDER) - _ROUNDER
    # Two halves of 2**k, so that underflow and overflow come out right.
    half = fma(k, 0.5, _ROUNDER)
    rest = k - (half - _ROUNDER) + _ROUNDER
    return (1.0 + _series(x, k)) * _power_of_two(half) * _power_of_two(rest)


@inlined
def expm1(x: float) -> float:
    x = lesser(greater(x, -700.0), 709.0)
    rounded = fma(x, 1.4426950408889634, _ROUNDER)
    power = _power_of_two(rounded)
    return fma(_series(x, rounded - _ROUNDER), power, power - 1.0)

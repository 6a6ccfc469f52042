"""Bare pointers for the kernels. Numba's arrays take many times as long to compile.

Nothing checks an index, and a negative one does not count from the end.
"""

import operator
import struct
from functools import cache
from typing import Annotated, Any, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

from .vectors import VECTOR, vector

Floats = Annotated[Any, types.CPointer(types.float64)]
Integers = Annotated[Any, types.CPointer(types.int64)]
Bytes = Annotated[Any, types.CPointer(types.int8)]


class Grid(types.Type):
    """Rows of floats, each of a fixed `shape`.

    `grid[i]` points to the start of a row, and `grid[i, j, ...]` is a vector.
    """

    def __init__(self, *shape: int) -> None:
        self.shape = shape
        super().__init__(f"Grid{shape}")


@register_model(Grid)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, grid: Grid) -> None:
        row = ir.DoubleType()
        for length in reversed(grid.shape):
            row = ir.ArrayType(row, length)
        super().__init__(manager, grid, row.as_pointer())


@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _Indexing(AbstractTemplate):
    metadata = {"target": "cpu"}  # asked first, to save searching all of Numba's rules

    def generic(self, arguments: Any, keywords: Any) -> Any:
        if not isinstance(arguments[0], Grid):
            return None
        grid, index, *stored = arguments
        if isinstance(index, types.Integer):
            return types.CPointer(types.float64)(grid, types.intp)
        value = vector if index[-1] == types.ellipsis else types.float64
        return types.void(grid, index, value) if stored else value(grid, index)


def _place(builder: Any, signature: Any, grid: Any, index: Any) -> Any:
    indices = cgutils.unpack_tuple(builder, index)
    if signature.args[1][-1] != types.ellipsis:
        return builder.gep(grid, indices, inbounds=True)
    first = builder.gep(grid, indices[:-1], inbounds=True)
    return builder.bitcast(first, VECTOR.as_pointer())


@lower_builtin(operator.getitem, Grid, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_place(builder, signature, *args), align=8)


@lower_builtin(operator.setitem, Grid, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> None:
    builder.store(args[2], _place(builder, signature, *args[:2]), align=8)


@lower_builtin(operator.getitem, Grid, types.intp)
def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(builder.gep(args[0], args[1:]), ir.DoubleType().as_pointer())


class Packed(types.Type):
    """A pointer to a `packed` named tuple, whose fields a kernel reads by name."""

    def __init__(self, kind: type) -> None:
        plain = {int: types.int64, float: types.float64}
        hints = get_type_hints(kind, include_extras=True).items()
        self.fields = {name: plain.get(h) or h.__metadata__[0] for name, h in hints}
        super().__init__(kind.__name__)


register_model(Packed)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Packed

    def generic_resolve(self, kind: Packed, name: str) -> Any:  # type: ignore[override]
        return kind.fields.get(name)


@lower_getattr_generic(Packed)
def _field(context: Any, builder: Any, kind: Packed, start: Any, name: str) -> Any:
    pointer = context.get_value_type(kind.fields[name]).as_pointer()
    offset = 8 * list(kind.fields).index(name)
    place = builder.gep(start, [ir.IntType(32)(offset)], inbounds=True)
    value = builder.load(builder.bitcast(place, pointer))
    # It never changes, so LLVM may read it once, outside any loop.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def packed(fields: tuple[Any, ...]) -> bytes:
    """Eight bytes a field. An array, which must outlive the call, is its address."""
    values = [f.ctypes.data if isinstance(f, np.ndarray) else f for f in fields]
    return struct.pack(_layout(type(fields)), *values)


@cache
def _layout(kind: type) -> str:
    return "".join("d" if f is float else "q" for f in kind.__annotations__.values())

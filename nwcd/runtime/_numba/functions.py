"""`min`, `max` and new arrays, written straight into the caller.

Numba has these in Python, and compiles them anew for each combination of types.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin

from nwcd.runtime._numba.arrays import member, structure

_REAL = (types.Integer, types.Float)


class StandIn(NamedTuple):
    signature: Callable[[Any, Sequence[Any]], Any]  # None for arguments that are left to Numba
    generate: Callable[..., Any]


def _extreme_signature(typing: Any, kinds: Sequence[Any]) -> Any:
    if len(kinds) < 2 or not all(isinstance(kind, _REAL) for kind in kinds):
        return None
    return typing.unify_types(*kinds)(*kinds)


def _least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _extreme(context, builder, signature, values, operator.lt)


def _greatest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _extreme(context, builder, signature, values, operator.gt)


def _extreme(context: Any, builder: Any, signature: Any, values: Any, beats: Any) -> Any:
    return do_minmax(context, builder, signature.args, values, beats)


def _array_signature(typing: Any, kinds: Sequence[Any], *, filled: bool = False) -> Any:
    """The arguments are the shape, the value if it is ``filled``, and perhaps the dtype."""
    needed = 2 if filled else 1
    if len(kinds) not in (needed, needed + 1) or not (axes := parse_shape(kinds[0])):
        return None
    if filled and not isinstance(kinds[1], (*_REAL, types.Boolean)):
        return None
    dtype = kinds[1] if filled else types.float64
    if len(kinds) > needed:
        dtype = parse_dtype(kinds[-1]) if isinstance(kinds[-1], types.DTypeSpec) else None
    if not isinstance(dtype, (*_REAL, types.Boolean)):
        return None
    shape = (
        types.UniTuple(types.intp, axes) if isinstance(kinds[0], types.BaseTuple) else types.intp
    )
    return types.Array(dtype, axes, "C")(shape, *kinds[1:])


def _empty(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return structure(
        context, builder, signature.return_type, **_allocate(context, builder, signature, values[0])
    )


def _zeros(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    fields = _allocate(context, builder, signature, values[0])
    cgutils.memset(builder, fields["data"], builder.mul(fields["itemsize"], fields["nitems"]), 0)
    return structure(context, builder, signature.return_type, **fields)


def _full(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.return_type
    fields = _allocate(context, builder, signature, values[0])
    item = context.cast(builder, values[1], signature.args[1], kind.dtype)
    with cgutils.for_range(builder, fields["nitems"]) as loop:
        context.pack_value(builder, kind.dtype, item, builder.gep(fields["data"], [loop.index]))
    return structure(context, builder, kind, **fields)


def _allocate(context: Any, builder: Any, signature: Any, shape: Any) -> dict[str, Any]:
    """Return the fields of a new array."""
    kind = signature.return_type
    lengths = [shape]
    if isinstance(signature.args[0], types.BaseTuple):
        lengths = [member(builder, shape, axis) for axis in range(kind.ndim)]
    item = context.get_data_type(kind.dtype)
    itemsize = cgutils.intp_t(context.get_abi_sizeof(item))
    size = itemsize
    count = cgutils.intp_t(1)
    strides: list[Any] = []
    wrong = cgutils.false_bit
    for length in reversed(lengths):
        strides.insert(0, size)
        count = builder.mul(count, length)
        product = builder.smul_with_overflow(size, length)
        size = builder.extract_value(product, 0)
        wrong = builder.or_(wrong, builder.extract_value(product, 1))
        wrong = builder.or_(wrong, cgutils.is_neg_int(builder, length))
    with cgutils.if_unlikely(builder, wrong):
        message = "an array's shape is negative or too big"
        context.call_conv.return_user_exc(builder, ValueError, (message,))
    alignment = context.get_preferred_array_alignment(kind.dtype)
    memory = context.nrt.meminfo_alloc_aligned(builder, size, alignment)
    return {
        "meminfo": memory,
        "nitems": count,
        "itemsize": itemsize,
        "data": builder.bitcast(context.nrt.meminfo_data(builder, memory), item.as_pointer()),
        "shape": cgutils.pack_array(builder, lengths),
        "strides": cgutils.pack_array(builder, strides),
    }


STAND_INS: dict[Any, StandIn] = {
    min: StandIn(_extreme_signature, _least),
    max: StandIn(_extreme_signature, _greatest),
    np.empty: StandIn(_array_signature, _empty),
    np.zeros: StandIn(_array_signature, _zeros),
    np.full: StandIn(partial(_array_signature, filled=True), _full),
}

for _stand_in in STAND_INS.values():
    lower_builtin(_stand_in.generate, types.VarArg(types.Any))(_stand_in.generate)

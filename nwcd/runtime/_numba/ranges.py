"""LLVM's code for a loop over a range, in Numba's own layout but without its branches.

Each step takes the type and value of its operand and the type of its result. It returns None to
leave the step to Numba.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from nwcd.runtime._numba.arrays import field_of, member, structure


def make_range(context: Any, builder: Any, kind: Any, limits: Sequence[Any]) -> Any:
    integer = limits[0].type
    if len(limits) == 1:
        limits = [integer(0), *limits]
    start, stop, step, *_ = *limits, integer(1)
    return structure(context, builder, kind, start=start, stop=stop, step=step)


def _start(context: Any, builder: Any, kind: Any, value: Any, result: Any) -> Any:
    start, stop, step = (
        field_of(context, builder, kind, value, name) for name in ("start", "stop", "step")
    )
    if not isinstance(step, ir.Constant) or step.constant != 1 or result != kind.iterator_type:
        return None
    place = cgutils.alloca_once(builder, start.type)
    left = cgutils.alloca_once(builder, start.type)
    builder.store(start, place)
    builder.store(builder.sub(stop, start), left)
    return structure(context, builder, result, iter=place, stop=stop, step=step, count=left)


def _advance(context: Any, builder: Any, kind: Any, value: Any, result: Any) -> Any:
    if result.first_type != kind.yield_type:
        return None
    place, left, step = (
        field_of(context, builder, kind, value, name) for name in ("iter", "count", "step")
    )
    count = builder.load(left)
    number = builder.load(place)
    more = builder.icmp_signed(">", count, count.type(0))
    with builder.if_then(more):
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        builder.store(builder.add(number, step), place)
    return structure(context, builder, result, first=number, second=more)


def _number(context: Any, builder: Any, kind: Any, value: Any, result: Any) -> Any:
    if not isinstance(result, types.Integer) or result != kind.first_type:
        return None
    return member(builder, value, 0)


def _more(context: Any, builder: Any, kind: Any, value: Any, result: Any) -> Any:
    return member(builder, value, 1) if result == kind.second_type == types.boolean else None


# By Numba's name for the step: the type that it works on, and its code.
STEPS = {
    "getiter": (types.RangeType, _start),
    "iternext": (types.RangeIteratorType, _advance),
    "pair_first": (types.Pair, _number),
    "pair_second": (types.Pair, _more),
}

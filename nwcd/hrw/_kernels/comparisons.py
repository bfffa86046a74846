"""Compares ``COLUMNS`` points of a surface at once. Bit n of a result is for the nth point."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nwcd.hrw._kernels.dot_product import COLUMNS, Place, spread

# Of two equal points side by side, the first is the summit.
_BEATEN_BY = {(-1, 0): ">=", (0, -1): ">=", (0, 1): ">", (1, 0): ">"} | {
    (down, right): ">" for down in (-1, 1) for right in (-1, 1)
}


def _comparison(surface: Any, beaten_by: dict[tuple[int, int], str]) -> Any:
    index = types.int64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, row, column, last_column, floor = arguments
        place = Place(context, builder, surface, array, (row, column))
        here = place.scores(0)
        kept = builder.fcmp_ordered(">=", here, spread(builder, floor))
        for step, relation in beaten_by.items():
            beaten = builder.fcmp_ordered(relation, place.scores(*step), here)
            kept = builder.and_(kept, builder.not_(beaten))
        lane = ir.IntType(32)
        lanes = ir.Constant(ir.VectorType(lane, COLUMNS), list(range(COLUMNS)))
        last_lane = spread(builder, builder.trunc(builder.sub(last_column, column), lane))
        kept = builder.and_(kept, builder.icmp_signed("<=", lanes, last_lane))
        return builder.zext(builder.bitcast(kept, ir.IntType(COLUMNS)), ir.IntType(64))

    return index(surface, index, index, index, types.float32), generate


@intrinsic
def at_least(typing: Any, surface: Any, row: Any, column: Any, last_column: Any, floor: Any) -> Any:
    """Mark the points that reach ``floor``."""
    return _comparison(surface, {})


@intrinsic
def summits(typing: Any, surface: Any, row: Any, column: Any, last_column: Any, floor: Any) -> Any:
    """Mark the points that reach ``floor``, and that no neighbour beats. NaN beats nothing."""
    return _comparison(surface, _BEATEN_BY)

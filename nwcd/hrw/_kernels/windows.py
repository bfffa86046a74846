"""Copies a window of an image into a flat array, over which plain loops then vectorise.

A loop over a tracer's rows would be vectorised for rows far longer than they are.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nwcd.hrw._kernels.dot_product import Place

_LANES = 8
_LONG = ir.IntType(64)


@intrinsic
def copy_window(typing: Any, image: Any, top: Any, left: Any, size: Any, out: Any) -> Any:
    """Copy a square of a C-ordered image to the start of ``out``, row by row, unchecked.

    Both are of one type, or the image is of int16 and ``out`` of float32.
    """
    converts = (image.dtype, out.dtype) == (types.int16, types.float32)
    if image.layout != "C" or out.layout != "C" or not (converts or image.dtype == out.dtype):
        return None
    index = types.int64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source = Place(context, builder, image, arguments[0], arguments[1:3])
        side = arguments[3]
        target = context.make_array(out)(context, builder, arguments[4]).data

        def copy_in_runs(lanes: int) -> None:
            """The last run of a row overlaps the one before it."""
            read = ir.VectorType(context.get_data_type(image.dtype), lanes)
            written = ir.VectorType(context.get_data_type(out.dtype), lanes)
            last = builder.sub(side, _LONG(lanes))
            with (
                cgutils.for_range(builder, side) as row,
                cgutils.for_range_slice(builder, _LONG(0), side, _LONG(lanes)) as (start, _),
            ):
                column = builder.select(builder.icmp_signed("<", start, last), start, last)
                values = builder.load(source.pointer(row.index, column, read), align=1)
                place = builder.gep(target, [builder.add(builder.mul(row.index, side), column)])
                if converts:
                    values = builder.sitofp(values, written)
                builder.store(values, builder.bitcast(place, written.as_pointer()), align=1)

        with builder.if_else(builder.icmp_signed(">=", side, _LONG(_LANES))) as (wide, narrow):
            with wide:
                copy_in_runs(_LANES)
            with narrow:
                copy_in_runs(1)

    return types.void(image, index, index, index, out), generate

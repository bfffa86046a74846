"""The inner loop of tracking: a block of the correlation surface, held in vector registers.

It is written with generic LLVM vectors. On x86-64 each step becomes one multiply-add of 16-bit
pairs; on Arm, widening multiplies and pairwise adds.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS = 4  # of the surface, in one block
COLUMNS = 16

_SHORT = ir.IntType(16)
_INT = ir.IntType(32)
_LONG = ir.IntType(64)
_PIXELS = ir.VectorType(_SHORT, COLUMNS)
_PRODUCTS = ir.VectorType(_INT, COLUMNS)
_TOTALS = ir.VectorType(_INT, COLUMNS // 2)
_SCORES = ir.VectorType(ir.FloatType(), COLUMNS)


def _lanes(numbers: Any) -> Any:
    numbers = list(numbers)
    return ir.Constant(ir.VectorType(_INT, len(numbers)), numbers)


def spread(builder: Any, value: Any, lanes: int = COLUMNS) -> Any:
    """Emit a vector that holds one value in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    one = builder.insert_element(empty, value, _INT(0))
    return builder.shuffle_vector(one, one, _lanes([0] * lanes))


class Place:
    """A row and column of a C-ordered array, for code that is emitted."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, at: Any) -> None:
        array = context.make_array(kind)(context, builder, array)
        self.builder = builder
        self.rows, self.columns = cgutils.unpack_tuple(builder, array.shape)
        self.start = builder.gep(array.data, [self.offset(*at)])

    def offset(self, down: Any, right: Any) -> Any:
        return self.builder.add(self.builder.mul(down, self.columns), right)

    def pointer(self, down: Any, right: Any, kind: Any) -> Any:
        address = self.builder.gep(self.start, [self.offset(down, right)])
        return self.builder.bitcast(address, kind.as_pointer())

    def scores(self, down: int, right: int = 0) -> Any:
        """Load ``COLUMNS`` float32 values."""
        return self.builder.load(self.pointer(_LONG(down), _LONG(right), _SCORES), align=4)


class _Block:
    """Emits the sums. A load at an even column serves the even positions, the next the odd."""

    def __init__(self, builder: Any, image: Place, tracer: Place) -> None:
        self.builder = builder
        self.image = image
        self.tracer = tracer
        zero = ir.Constant(_TOTALS, None)
        self.sums = [[cgutils.alloca_once_value(builder, zero) for _ in "eo"] for _ in range(ROWS)]
        for r in range(ROWS - 1):
            self._add_image_row(_LONG(r), range(r + 1))
        with cgutils.for_range(builder, tracer.rows, start=_LONG(ROWS - 1)) as middle:
            self._add_image_row(middle.index, range(ROWS))
        for r in range(1, ROWS):
            self._add_image_row(builder.add(tracer.rows, _LONG(r - 1)), range(r, ROWS))

    def products(self, row: int) -> Any:
        b = self.builder
        even, odd = self.sums[row]
        weave = _lanes(n % 2 * COLUMNS // 2 + n // 2 for n in range(COLUMNS))
        return b.sitofp(b.shuffle_vector(b.load(even), b.load(odd), weave), _SCORES)

    def _add_image_row(self, row: Any, surface_rows: range) -> None:
        b = self.builder
        with cgutils.for_range(b, b.lshr(self.tracer.columns, _LONG(1))) as pair:
            column = b.shl(pair.index, _LONG(1))
            pixels = [self._pixels(row, b.add(column, _LONG(odd))) for odd in (0, 1)]
            for r in surface_rows:
                weights = self._weights(b.sub(row, _LONG(r)), column)
                for total, values in zip(self.sums[r], pixels, strict=True):
                    products = b.mul(values, weights)
                    even, odd = (
                        b.shuffle_vector(products, products, _lanes(range(n, COLUMNS, 2)))
                        for n in (0, 1)
                    )
                    b.store(b.add(b.load(total), b.add(even, odd)), total)

    def _pixels(self, row: Any, column: Any) -> Any:
        b = self.builder
        return b.sext(b.load(self.image.pointer(row, column, _PIXELS), align=2), _PRODUCTS)

    def _weights(self, row: Any, column: Any) -> Any:
        b = self.builder
        pair = b.load(self.tracer.pointer(row, column, _INT), align=2)
        return b.sext(b.bitcast(spread(b, pair, COLUMNS // 2), _PIXELS), _PRODUCTS)


@intrinsic
def correlate_block(
    typing: Any, windows: Any, row: Any, column: Any, tracer: Any, out: Any, top: Any, left: Any
) -> Any:
    """Put in ``out``, from ``top`` and ``left``, ``ROWS`` x ``COLUMNS`` correlations.

    ``windows`` is a ``Windows``, and ``tracer`` a ``Tracer`` of an even width and at least
    ``ROWS`` rows. Nothing is checked: the image must reach ``ROWS`` and ``COLUMNS`` beyond the
    first window, which starts at ``row`` and ``column``.
    """
    index = types.int64
    signature = types.void(windows, index, index, tracer, out, index, index)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        image, mean, scale = (
            Place(context, builder, kind, array, arguments[1:3])
            for kind, array in zip(
                windows, cgutils.unpack_tuple(builder, arguments[0]), strict=True
            )
        )
        pixels, *numbers = cgutils.unpack_tuple(builder, arguments[3])
        block = _Block(builder, image, Place(context, builder, tracer[0], pixels, [_LONG(0)] * 2))
        total, factor = (spread(builder, number) for number in numbers)
        surface = Place(context, builder, out, arguments[4], arguments[5:7])
        for r in range(ROWS):
            covariance = builder.fsub(block.products(r), builder.fmul(total, mean.scores(r)))
            correlation = builder.fmul(builder.fmul(covariance, scale.scores(r)), factor)
            builder.store(correlation, surface.pointer(_LONG(r), _LONG(0), _SCORES), align=4)

    return signature, generate


@intrinsic
def copy_row(
    typing: Any, image: Any, row: Any, column: Any, count: Any, out: Any, line: Any
) -> Any:
    """Copy int16 pixels to the start of a line of ``out``, unchecked.

    A loop would be vectorised for rows far longer than a tracer's.
    """
    index = types.int64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source = Place(context, builder, image, arguments[0], arguments[1:3])
        target = Place(context, builder, out, arguments[4], (arguments[5], _LONG(0)))
        cgutils.raw_memcpy(builder, target.start, source.start, arguments[3], _LONG(2))

    return types.void(image, index, index, index, out, index), generate

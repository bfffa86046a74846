"""The inner loop of tracking: a block of the correlation surface, held in vector registers.

It is written with generic LLVM vectors. On x86-64 each step becomes one multiply-add of 16-bit
pairs; on Arm, widening multiplies and pairwise adds. With AVX-512, a vector holds two blocks, one
above the other.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS = 6  # of the surface, in one block
COLUMNS = 16
MOST_ROWS = 2 * ROWS

_SHORT = ir.IntType(16)
_INT = ir.IntType(32)
_LONG = ir.IntType(64)
_PIXELS = ir.VectorType(_SHORT, COLUMNS)
_ROW = ir.VectorType(_INT, COLUMNS)


def _lanes(numbers: Any) -> Any:
    numbers = list(numbers)
    return ir.Constant(ir.VectorType(_INT, len(numbers)), numbers)


class _Block:
    """Emits the code. A load at an even column serves the even positions, the next the odd."""

    def __init__(
        self, builder: Any, image: Any, stride: Any, tracer: Any, pairs: Any, blocks: int
    ) -> None:
        self.builder = builder
        self.image = image
        self.stride = stride
        self.pairs = pairs
        self.tracer = builder.bitcast(tracer, _INT.as_pointer())
        self.blocks = blocks
        self.width = blocks * COLUMNS
        self.products, self.totals = (ir.VectorType(_INT, self.width // n) for n in (1, 2))
        zero = ir.Constant(self.totals, None)
        self.sums = [[cgutils.alloca_once_value(builder, zero) for _ in "eo"] for _ in range(ROWS)]

    def add_image_row(self, row: Any, surface_rows: range) -> None:
        b = self.builder
        with cgutils.for_range(b, self.pairs) as pair:
            start = b.add(b.mul(row, self.stride), b.shl(pair.index, _LONG(1)))
            pixels = [self._pixels(b.add(start, _LONG(odd))) for odd in (0, 1)]
            for r in surface_rows:
                weights = self._weights(b.add(b.mul(b.sub(row, _LONG(r)), self.pairs), pair.index))
                for total, values in zip(self.sums[r], pixels, strict=True):
                    products = b.mul(values, weights)
                    even, odd = (
                        b.shuffle_vector(products, products, _lanes(range(n, self.width, 2)))
                        for n in (0, 1)
                    )
                    b.store(b.add(b.load(total), b.add(even, odd)), total)

    def store(self, out: Any, stride: Any) -> None:
        b = self.builder
        for block in range(self.blocks):
            weave = _lanes(
                (block * COLUMNS + n % 2 * self.width) // 2 + n // 2 for n in range(COLUMNS)
            )
            for r, (even, odd) in enumerate(self.sums, block * ROWS):
                place = b.bitcast(b.gep(out, [b.mul(stride, _LONG(r))]), _ROW.as_pointer())
                b.store(b.shuffle_vector(b.load(even), b.load(odd), weave), place, align=4)

    def _pixels(self, offset: Any) -> Any:
        b = self.builder
        starts = (b.add(offset, b.mul(self.stride, _LONG(n * ROWS))) for n in range(self.blocks))
        parts = [
            b.load(b.bitcast(b.gep(self.image, [at]), _PIXELS.as_pointer()), align=2)
            for at in starts
        ]
        return b.sext(
            b.shuffle_vector(parts[0], parts[-1], _lanes(range(self.width))), self.products
        )

    def _weights(self, offset: Any) -> Any:
        b = self.builder
        pair = b.load(b.gep(self.tracer, [offset]), align=2)
        one = b.insert_element(ir.Constant(self.totals, ir.Undefined), pair, _INT(0))
        every = b.shuffle_vector(one, one, _lanes([0] * (self.width // 2)))
        return b.sext(b.bitcast(every, ir.VectorType(_SHORT, self.width)), self.products)


@intrinsic
def dot_block(
    typing: Any, image: Any, row: Any, column: Any, tracer: Any, out: Any, top: Any, left: Any
) -> Any:
    """Put in ``out``, from ``top`` and ``left``, the tracer's products with the image's windows.

    ``image`` and ``tracer`` are C-ordered int16, the tracer with an even width and at least
    ``ROWS`` rows; ``out`` is int32. Nothing is checked: the image must reach ``MOST_ROWS``
    and ``COLUMNS`` beyond the first window, which starts at ``row`` and ``column``.

    Return the number of rows made.
    """
    index = types.int64
    signature = index(image, index, index, tracer, out, index, index)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def corner(n: int, row: Any, column: Any) -> tuple[Any, Any, Any]:
            array = context.make_array(signature.args[n])(context, builder, arguments[n])
            rows, columns = cgutils.unpack_tuple(builder, array.shape)
            offset = builder.add(builder.mul(row, columns), column)
            return builder.gep(array.data, [offset]), rows, columns

        pixels, _, stride = corner(0, *arguments[1:3])
        weights, size, width = corner(3, _LONG(0), _LONG(0))
        blocks = 1 + ("+avx512bw" in context.codegen().magic_tuple()[2])
        block = _Block(builder, pixels, stride, weights, builder.lshr(width, _LONG(1)), blocks)
        for r in range(ROWS - 1):
            block.add_image_row(_LONG(r), range(r + 1))
        with cgutils.for_range(builder, size, start=_LONG(ROWS - 1)) as middle:
            block.add_image_row(middle.index, range(ROWS))
        for r in range(1, ROWS):
            block.add_image_row(builder.add(size, _LONG(r - 1)), range(r, ROWS))
        sums, _, sums_stride = corner(4, *arguments[5:7])
        block.store(sums, sums_stride)
        return _LONG(blocks * ROWS)

    return signature, generate

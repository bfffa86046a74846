"""Spares kernels the counting of references, which is atomic and comes with every call."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def borrowed(typing: Any, arrays: Any) -> Any:
    """Return a tuple of arrays, uncounted. Python must hold them, and never get these back."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def borrow(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, value)
                array.meminfo = array.meminfo.type(None)
                return array._getvalue()
            members = [borrow(each, builder.extract_value(value, n)) for n, each in enumerate(kind)]
            return context.make_tuple(builder, kind, members)

        return borrow(arrays, arguments[0])

    return arrays(arrays), generate

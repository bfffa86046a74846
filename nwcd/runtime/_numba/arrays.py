"""LLVM's code for arrays, from their values.

Numba copies an array's description to the stack at each use, and reads its fields from there.
That is several times as many instructions to make, print, parse and optimise away.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types


def member_types(kind: Any) -> list[Any]:
    """Return the types in a tuple, or else the type itself."""
    return list(getattr(kind, "types", ())) if isinstance(kind, types.BaseTuple) else [kind]


def member(builder: Any, aggregate: Any, position: int) -> Any:
    """Return a member of a tuple or a structure, with no instruction if it was just put there."""
    while isinstance(aggregate, ir.InsertValue) and len(aggregate.indices) == 1:
        if aggregate.indices[0] == position:
            return aggregate.value
        aggregate = aggregate.aggregate
    return builder.extract_value(aggregate, position)


def structure(context: Any, builder: Any, kind: Any, **fields: Any) -> Any:
    """Return a value of one of Numba's types. Fields that are left out are null."""
    model = context.data_model_manager[kind]
    value = model.get_value_type()(None)
    for name, field in fields.items():
        value = builder.insert_value(value, field, model.get_field_position(name))
    return value


def field_of(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    return member(builder, value, context.data_model_manager[kind].get_field_position(name))


def nested_array(context: Any, builder: Any, kind: Any, record: Any, offset: int) -> Any:
    """Describe the array that lies so many bytes into a record."""
    axes = ir.ArrayType(cgutils.intp_t, kind.ndim)
    return structure(
        context,
        builder,
        kind,
        nitems=cgutils.intp_t(kind.nitems),
        itemsize=cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype))),
        shape=axes(kind.shape),
        strides=axes(kind.strides),
        data=cgutils.get_record_member(builder, record, offset, context.get_data_type(kind.dtype)),
    )


class ArrayValue:
    """An array within the function that is being built."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._context = context
        self._builder = builder
        self._kind = kind
        self._value = value
        self._model = context.data_model_manager[kind]

    def field(self, name: str) -> Any:
        return field_of(self._context, self._builder, self._kind, self._value, name)

    def length(self, axis: int) -> Any:
        if isinstance(self._kind, types.NestedArray):
            return cgutils.intp_t(self._kind.shape[axis])
        position = self._model.get_field_position("shape")
        return self._builder.extract_value(self._value, [position, axis])

    def pointer(self, indices: Sequence[tuple[Any, Any]]) -> Any:
        """Point to an item, given each axis's type and index. Negative ones count back.

        LLVM is told that the item lies within the array. It can then tell a record's fields apart,
        without which a loop of the cloud tops' fit does not vectorise.
        """
        builder = self._builder
        places = [self._place(axis, *index) for axis, index in enumerate(indices)]
        if self._kind.layout != "C":
            strides = self.field("strides")
            offsets = [builder.mul(member(builder, strides, n), p) for n, p in enumerate(places)]
            return cgutils.pointer_add(builder, self.field("data"), _total(builder, offsets))
        offsets = [places[-1]]
        step = None
        for axis in range(len(places) - 1, 0, -1):
            length = self.length(axis)
            step = length if step is None else builder.mul(length, step)
            offsets.insert(0, builder.mul(places[axis - 1], step, flags=["nsw"]))
        return builder.gep(self.field("data"), [_total(builder, offsets)], inbounds=True)

    def _place(self, axis: int, kind: Any, index: Any) -> Any:
        builder = self._builder
        if not kind.signed:
            return self._context.cast(builder, index, kind, types.uintp)
        index = self._context.cast(builder, index, kind, types.intp)
        if (
            isinstance(index, ir.Constant)
            and isinstance(index.constant, int)
            and index.constant >= 0
        ):
            return index
        negative = builder.icmp_signed("<", index, index.type(0))
        return builder.select(negative, builder.add(index, self.length(axis)), index)


def _total(builder: Any, terms: Sequence[Any]) -> Any:
    total = terms[0]
    for term in terms[1:]:
        total = builder.add(total, term, flags=["nsw"])
    return total

"""Finds the variables whose references need no counting.

Numba counts a reference, atomically, at each assignment of an array, and leaves LLVM to find the
counts that cancel. But a caller holds its arguments until the call returns. So an argument needs
no count, nor does a member or a view of one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from numba.core import errors, ir, types

from nwcd.runtime._numba.arrays import member_types

_PARTS = ("getattr", "getitem", "static_getitem", "exhaust_iter")
_VIEWING = (types.Integer, types.SliceType)


def borrowed_variables(function: Any, typemap: Mapping[str, Any]) -> set[str]:
    """Return the names that only ever hold what the function's caller keeps alive."""
    if function.is_generator:  # it outlives the call
        return set()
    lenders: dict[str, set[str]] = defaultdict(set)
    owners = set()
    for block in function.blocks.values():
        for assignment in block.find_insts(ir.Assign):
            name = assignment.target.name
            sources = _sources(assignment.value, typemap)
            if sources is None or not _is_plain(typemap[name]):
                owners.add(name)
            else:
                lenders[name].update(s.name for s in sources if _has_memory(typemap[s.name]))
    borrowed = lenders.keys() - owners
    while unsafe := {name for name in borrowed if not lenders[name] <= borrowed}:
        borrowed -= unsafe
    return borrowed


def require_held_records(function: Any, typemap: Mapping[str, Any], borrowed: set[str]) -> None:
    """Refuse a function's own array of records, which Numba may free while one is in use."""
    for block in function.blocks.values():
        for assignment in block.find_insts(ir.Assign):
            kind = typemap[assignment.target.name]
            of_records = isinstance(kind, types.Array) and isinstance(kind.dtype, types.Record)
            if of_records and assignment.target.name not in borrowed:
                why = "a record does not keep its array alive; pass the array in as an argument"
                raise errors.UnsupportedError(why, assignment.loc)


def _sources(value: Any, typemap: Mapping[str, Any]) -> list[Any] | None:
    """Return the variables whose memory a value shares, or None if it may have its own."""
    if isinstance(value, ir.Arg):
        return []
    if isinstance(value, ir.Var):
        return [value]
    if not isinstance(value, ir.Expr):
        return None
    if value.op == "build_tuple":
        return list(value.items)
    if value.op in _PARTS and _is_part(value, typemap):
        return [value.value]
    return None


def _is_part(expression: Any, typemap: Mapping[str, Any]) -> bool:
    """Tell a tuple's member, a record's field or an array's view from a copy."""
    whole = typemap[expression.value.name]
    if isinstance(whole, types.Record):
        return bool(expression.op == "getattr")
    if isinstance(whole, types.NamedTuple | types.NamedUniTuple) and expression.op == "getattr":
        return expression.attr in whole.fields
    if isinstance(whole, types.BaseTuple) and expression.op == "exhaust_iter":
        return True
    if isinstance(whole, types.BaseTuple) and expression.op == "static_getitem":
        return isinstance(expression.index, int)
    if isinstance(whole, types.Array) and expression.op in ("getitem", "static_getitem"):
        index = expression.index if expression.op == "getitem" else expression.index_var
        return index is not None and all(
            isinstance(kind, _VIEWING) for kind in member_types(typemap[index.name])
        )
    return False


def _is_plain(kind: Any) -> bool:
    """Lists and the like are left to Numba."""
    if isinstance(kind, types.BaseTuple):
        return all(_is_plain(member) for member in member_types(kind))
    return isinstance(kind, types.Array | types.Record | types.Number | types.Boolean)


def _has_memory(kind: Any) -> bool:
    """A record points into an array, but holds no reference to it."""
    if isinstance(kind, types.BaseTuple):
        return any(_has_memory(member) for member in member_types(kind))
    return not isinstance(kind, types.Record | types.Number | types.Boolean)

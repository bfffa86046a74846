"""Finds a call's signature once, not at each use, in each round of inference and in lowering."""

from __future__ import annotations

from typing import Any

from numba.core import types
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction

from nwcd.runtime._numba.arrays import member_types
from nwcd.runtime._numba.functions import STAND_INS

_PLAIN = (types.Number, types.Boolean, types.Array, types.Record, types.DTypeSpec, types.SliceType)
_search = BaseFunction.get_call_type
_found: dict[Any, tuple[Any, Any]] = {}


def call_signature(function: Any, typing: Any, args: Any, kws: Any) -> Any:
    """Stand in for `BaseFunction.get_call_type`, which also notes the code for the signature."""
    flags = ConfigStack.top_or_none()
    if kws or flags is None or not all(map(_is_plain, args)):
        return _search(function, typing, args, kws)
    # Numba compiles its own functions with the options of their caller.
    key = function, tuple(args), frozenset(flags.fastmath.flags), flags.error_model, flags.nrt
    if key not in _found:
        _found[key] = _find(function, typing, args)
    signature, code = _found[key]
    function._impl_keys[signature.args] = code
    return signature


def _find(function: Any, typing: Any, args: Any) -> tuple[Any, Any]:
    if stand_in := STAND_INS.get(function.typing_key):
        signature = stand_in.signature(typing, [types.unliteral(kind) for kind in args])
        if signature is not None:
            return signature, stand_in.generate
    signature = _search(function, typing, args, {})
    return signature, function.get_impl_key(signature)


def _is_plain(kind: Any) -> bool:
    """Other types, such as a list's, may yet be refined by a call."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, member_types(kind)))
    return isinstance(kind, _PLAIN) and kind.is_precise()

"""Numba's passes, without those that would find nothing to do in a function."""

from __future__ import annotations

from types import CodeType
from typing import Any

import numpy as np
from numba.core import ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from nwcd.runtime._numba.lowering import KernelLower

_ARITHMETIC = ("unary", "binop", "inplace_binop")


@register_pass(mutates_CFG=True, analysis_only=False)
class _InlineClosures(InlineClosureLikes):
    _name = "nwcd_inline_closures"

    def run_pass(self, state: Any) -> bool:
        constants = state.func_id.code.co_consts
        needed = any(isinstance(each, CodeType) for each in constants) or any(
            expression.op == "build_list" for expression in _expressions(state)
        )
        return bool(needed and super().run_pass(state))


@register_pass(mutates_CFG=True, analysis_only=False)
class _RewriteTyped(NopythonRewrites):
    """Fuses arithmetic on whole arrays, makes arrays of lists, and indexes by strings."""

    _name = "nwcd_rewrite_typed"

    def run_pass(self, state: Any) -> bool:
        needed = any(
            isinstance(kind, types.List | types.StringLiteral) for kind in state.typemap.values()
        ) or any(_is_array_arithmetic(each, state) for each in _expressions(state))
        return bool(needed and super().run_pass(state))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "nwcd_lowering"
    lowering_class = KernelLower


_STAND_INS = {
    InlineClosureLikes: _InlineClosures,
    NopythonRewrites: _RewriteTyped,
    NativeLowering: _Lowering,
}


class KernelCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(_STAND_INS.get(step, step), about) for step, about in manager.passes]
        manager.finalize()
        return [manager]


def _expressions(state: Any) -> list[Any]:
    return [each for block in state.func_ir.blocks.values() for each in block.find_exprs()]


def _is_array_arithmetic(expression: ir.Expr, state: Any) -> bool:
    if expression.op == "call":
        function = getattr(state.typemap[expression.func.name], "typing_key", None)
        if not isinstance(function, np.ufunc):
            return False
    elif expression.op not in _ARITHMETIC:
        return False
    return isinstance(state.calltypes[expression].return_type, types.Array)

"""Optimises, and makes machine code, once for each kernel that Python calls.

Numba does both for every function that it meets, and again for the copy that each caller takes.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

_PYTHON_WRAPPER = "_ZN7cpython"  # how its mangled name begins
# LLVM merges a private function into its only caller, however long. A long one gains nothing by
# that, and may lose: the gridding of motion took a third longer.
_MOST_BLOCKS_TO_MERGE = 40

# Unrolling loops of unknown length takes a twentieth of the compilation, and speeds no kernel.
# It changes no result, which matters as LLVM has one setting for the whole process.
llvm.set_option("nwcd", "--unroll-runtime=false")


class Library(JITCodeLibrary):
    """The code of one function, with a copy of all that it calls."""

    _is_callee: bool | None = None  # None if loaded from the cache

    def add_ir_module(self, ir_module: Any) -> None:
        """Take the function and then, if Python is to call it, its wrapper."""
        wrappers = [f for f in ir_module.functions if f.name.startswith(_PYTHON_WRAPPER)]
        for wrapper in wrappers:
            wrapper.attributes.add("noinline")
            wrapper.attributes.add("optnone")  # it is long, and runs once a call
        self._is_callee = not wrappers and self._is_callee is not False
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        """Simplify a kernel as its wrapper comes: loops vectorise better after two such rounds.

        A callee has its two before and after it is merged into its caller.
        """
        ll_module.data_layout = self._codegen._data_layout
        for function in () if self._is_callee else self._final_module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _get_module_for_linking(self) -> Any:
        """Spare the copy that Numba makes, as nothing else is done with a callee's code."""
        if self._is_callee is None:
            return super()._get_module_for_linking()
        self._ensure_finalized()
        for function in self._final_module.functions if self._is_callee else ():
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        return self._final_module

    def _optimize_final_module(self) -> None:
        if self._is_callee:
            return
        for function in self._final_module.functions:
            is_copy = function.linkage == llvm.Linkage.linkonce_odr
            if is_copy and len(list(function.blocks)) <= _MOST_BLOCKS_TO_MERGE:
                function.linkage = llvm.Linkage.internal
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_callee:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()

"""From Numba's code to LLVM's, with short ways for what kernels mostly do."""

from __future__ import annotations

from typing import Any

from numba.core import ir, types
from numba.core.lowering import Lower
from numba.np.arrayobj import load_item, store_item

from nwcd.runtime._numba import ranges
from nwcd.runtime._numba.arrays import ArrayValue, member, member_types, nested_array
from nwcd.runtime._numba.borrowing import borrowed_variables, require_held_records


class KernelLower(Lower):
    """Each short way returns None for what it does not know, which is then left to Numba."""

    def init(self) -> None:
        super().init()
        self._borrowed = borrowed_variables(self.func_ir, self.fndesc.typemap)
        require_held_records(self.func_ir, self.fndesc.typemap, self._borrowed)
        self._counting = self.context.enable_nrt
        self.context.nrt  # noqa: B018 - it is made on first use, and must find counting on
        self._counted_types: dict[Any, bool] = {}
        if not self.func_ir.is_generator:
            self._singly_assigned_vars |= self._fixed_on_entry()

    def _fixed_on_entry(self) -> set[str]:
        """Return the variables, such as most arguments, that need no place on the stack."""
        first = {each.target.name for each in self.blocks[self.firstblk].find_insts(ir.Assign)}
        seen = set()
        for block in self.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if assignment.target.name in seen:
                    first.discard(assignment.target.name)
                seen.add(assignment.target.name)
        return {name for name in first if not self._is_counted(name)}

    def _is_counted(self, name: str) -> bool:
        kind = self.typeof(name)
        if kind not in self._counted_types:
            models = self.context.data_model_manager[kind].traverse_models()
            self._counted_types[kind] = any(model.has_nrt_meminfo() for model in models)
        return self._counted_types[kind] and name not in self._borrowed

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.Del) and not self._is_counted(inst.value):
            return
        borrows = isinstance(inst, ir.Assign) and inst.target.name in self._borrowed
        self.context.enable_nrt = self._counting and not borrows
        super().lower_inst(inst)
        self.context.enable_nrt = self._counting

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars or self._is_counted(name):
            super().storevar(value, name, argidx)
        else:  # there is no earlier value to release
            self.builder.store(value, self.getvar(name))

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        value = None
        if expr.op == "call":
            value = self._call(resty, expr)
        elif expr.op == "getattr":
            value = self._attribute(resty, expr)
        elif expr.op in ranges.STEPS:
            value = self._loop_step(resty, expr)
        return super().lower_expr(resty, expr) if value is None else value

    def _call(self, resty: Any, expr: Any) -> Any:
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        if function not in (range, len) or expr.vararg:
            return None
        signature = self.fndesc.calltypes[expr]
        if resty != signature.return_type:
            return None
        if function is range:
            limits = self.fold_call_args(function, signature, expr.args, None, expr.kws)
            return ranges.make_range(self.context, self.builder, resty, limits)
        if isinstance(self.typeof(expr.args[0].name), types.Array) and signature.args[0].ndim:
            return self._array(expr.args[0]).length(0)
        return None

    def _attribute(self, resty: Any, expr: Any) -> Any:
        kind = self.typeof(expr.value.name)
        if isinstance(kind, types.Array) and expr.attr == "shape":
            if resty == types.UniTuple(types.intp, kind.ndim):
                return self._array(expr.value).field("shape")
        elif isinstance(kind, types.Record) and isinstance(resty, types.NestedArray):
            self.context.sentry_record_alignment(kind, expr.attr)
            record = self.loadvar(expr.value.name)
            return nested_array(self.context, self.builder, resty, record, kind.offset(expr.attr))
        return None

    def _loop_step(self, resty: Any, expr: Any) -> Any:
        kind = self.typeof(expr.value.name)
        expected, step = ranges.STEPS[expr.op]
        if not isinstance(kind, expected):
            return None
        return step(self.context, self.builder, kind, self.loadvar(expr.value.name), resty)

    def _array(self, variable: Any) -> ArrayValue:
        kind = self.typeof(variable.name)
        return ArrayValue(self.context, self.builder, kind, self.loadvar(variable.name))

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        pointer = self._item_pointer(value, index)
        if pointer is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        kind = self.typeof(value.name)
        item = load_item(self.context, self.builder, kind, pointer)
        return self.context.cast(self.builder, item, kind.dtype, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        pointer = None
        if isinstance(self.typeof(value_var.name), types.Number | types.Boolean):
            pointer = self._item_pointer(target_var, index_var)
        if pointer is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        kind = self.typeof(target_var.name)
        item = self._cast_var(value_var, signature.args[2])
        item = self.context.cast(self.builder, item, signature.args[2], kind.dtype)
        return store_item(self.context, self.builder, kind, item, pointer)

    def _item_pointer(self, array: Any, index: Any) -> Any:
        """Point to one number of an array, or return None if the index is of another kind."""
        kind = self.typeof(array.name)
        index_kind = self.typeof(index.name)
        several = isinstance(index_kind, types.BaseTuple)
        kinds = member_types(index_kind)
        if (
            not isinstance(kind, types.Array)
            or not isinstance(kind.dtype, types.Number | types.Boolean)
            or not 0 < len(kinds) == kind.ndim
            or not all(isinstance(each, types.Integer) for each in kinds)
            or self.context.enable_boundscheck
        ):
            return None
        value = self.loadvar(index.name)
        values = [member(self.builder, value, n) for n in range(kind.ndim)] if several else [value]
        return self._array(array).pointer(list(zip(kinds, values, strict=True)))

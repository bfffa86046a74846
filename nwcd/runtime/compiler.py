"""Numba's compiler, spared the work that no kernel needs.

Numba optimises every function that it meets, wraps it for Python and for C, and compiles it again
for each constant argument. Yet a caller takes its own copy of each callee, and only a kernel that
Python calls needs a wrapper.
"""

from __future__ import annotations

import fcntl
import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.extending import register_jitable
from numba.np import arrayobj

# How mangled names begin.
_OWN = "_ZN4nwcd"
_PYTHON_WRAPPER = "_ZN7cpython"
_PLAIN_TYPES = (types.Number, types.Boolean, types.Array, types.UniTuple)
_COMMON = {"nopython": True, "nogil": True, "error_model": "numpy"}
_operator_signatures: dict[Any, Any] = {}


class Kernel(CPUDispatcher):
    """A kernel as Python calls it. Other kernels call a `_Callee` of the same function."""

    _cache: Any

    def __init__(self, function: Callable[..., Any], fastmath: set[str]) -> None:
        super().__init__(function, targetoptions=_COMMON | {"fastmath": fastmath})
        self._fastmath = fastmath
        self._callees: dict[frozenset[str], _Callee] = {}

    @property
    def _numba_type_(self) -> Any:
        """The callee, which may reorder sums if either it or its caller may."""
        caller = ConfigStack.top_or_none()
        fastmath = frozenset(self._fastmath or (caller.fastmath.flags if caller else ()))
        if fastmath not in self._callees:
            options = _COMMON | {"fastmath": set(fastmath), "no_cpython_wrapper": True}
            self._callees[fastmath] = _Callee(self.py_func, targetoptions=options)
        return types.Dispatcher(self._callees[fastmath])

    def compile(self, sig: Any) -> Any:
        """Load or compile. A process that finds another at this waits, and loads the result."""
        with global_compiler_lock, self._alone():
            self.targetctx.refresh()  # builds Numba's run-time library, which needs machine code
            with _sparing(self.targetctx), _collector_paused():
                return super().compile(sig)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Callees take no lock, so no process waits for one while it holds another."""
        with ExitStack() as held:
            if folder := self._cache.cache_path:
                name = f"{self.py_func.__module__}.{self.py_func.__name__}.lock"
                with suppress(OSError):  # without a lock, the work is merely done twice
                    fcntl.flock(held.enter_context(Path(folder, name).open("a")), fcntl.LOCK_EX)
            yield


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for all integers and truth values, not again for each constant."""
        plain = tuple(types.unliteral(argument) for argument in args)
        return super().get_call_template(plain, kws)


class _Library(JITCodeLibrary):
    """The code of one function, with a copy of all that it calls."""

    _built_in: bool | None = None  # whether it is Numba's own; None if loaded from the cache

    def add_ir_module(self, ir_module: Any) -> None:
        defined = [function for function in ir_module.functions if not function.is_declaration]
        if self._built_in is None:
            self._built_in = True
        if any(function.name.startswith((_OWN, _PYTHON_WRAPPER)) for function in defined):
            self._built_in = False
        for function in defined:
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")  # it is long, and runs once a call
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        """Pass over mere declarations, for each of which Numba would build a pipeline."""
        super()._optimize_functions(_Definitions(ll_module))

    def _optimize_final_module(self) -> None:
        """Leave Numba's own functions to be optimised within their callers."""
        if not self._built_in:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        """Make no machine code of Numba's own functions, as their callers hold copies.

        That stage also rewrites a callee, and a loop of the cloud tops' fit vectorises only then.
        """
        if self._built_in:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()


class _Definitions:
    """Stands for a module of LLVM, but lists only the functions that have a body."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    data_layout = property(fset=lambda self, layout: setattr(self._module, "data_layout", layout))


@contextmanager
def _sparing(context: Any) -> Iterator[None]:
    """Change Numba for one compilation. The caller holds the compiler's lock."""
    codegen = context.codegen()
    typing = context.typing_context
    set_environment = codegen.set_env

    def set_environment_if_loaded(name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):
            set_environment(name, environment)

    with (
        _replaced(codegen, "_library_class", _Library),
        _replaced(codegen, "set_env", set_environment_if_loaded),
        _replaced(type(context), "create_cfunc_wrapper", lambda *_: None),
        _replaced(arrayobj, "raise_with_shape_context", _refuse_slice),
        _replaced(typing, "resolve_function_type", _remembering(typing.resolve_function_type)),
    ):
        yield


@register_jitable
def _refuse_slice(source_shape: Any, target_shape: Any) -> None:
    """Numba's own message holds the shapes, and takes seconds to compile."""
    raise ValueError("an array is assigned to a slice of another shape")


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Find an operator's signature once, not at each use and in each round of inference."""

    def remembered(function: Any, args: Any, kws: Any) -> Any:
        module = getattr(getattr(function, "typing_key", None), "__module__", "")
        if module != "_operator" or kws or not all(isinstance(a, _PLAIN_TYPES) for a in args):
            return resolve(function, args, kws)
        key = function, tuple(args)
        if key not in _operator_signatures:
            _operator_signatures[key] = resolve(function, args, kws)
        return _operator_signatures[key]

    return remembered


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, which Python would search for cycles many times."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()

"""Numba's compiler, spared the work that no kernel needs.

Numba optimises every function that it meets, wraps it for Python and for C, and compiles it again
for each constant argument. Yet a caller takes its own copy of each callee, and only a kernel that
Python calls needs a wrapper. The stand-ins for Numba's parts are in `_numba`.
"""

from __future__ import annotations

import fcntl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction
from numba.extending import register_jitable
from numba.np import arrayobj

from nwcd.runtime._numba.library import Library
from nwcd.runtime._numba.pipeline import KernelCompiler
from nwcd.runtime._numba.signatures import call_signature
from nwcd.runtime.memory import collector_paused

_COMMON = {"nopython": True, "nogil": True, "error_model": "numpy"}
_environments: dict[str, Any] = {}


class Kernel(CPUDispatcher):
    """A kernel as Python calls it. Other kernels call a `_Callee` of the same function."""

    _cache: Any

    def __init__(self, function: Callable[..., Any], fastmath: set[str]) -> None:
        options = _COMMON | {"fastmath": fastmath}
        super().__init__(function, targetoptions=options, pipeline_class=KernelCompiler)
        self._fastmath = fastmath
        self._callees: dict[frozenset[str], _Callee] = {}

    @property
    def _numba_type_(self) -> Any:
        """The callee, which may reorder sums if either it or its caller may."""
        caller = ConfigStack.top_or_none()
        fastmath = frozenset(self._fastmath or (caller.fastmath.flags if caller else ()))
        if fastmath not in self._callees:
            options = _COMMON | {"fastmath": set(fastmath), "no_cpython_wrapper": True}
            self._callees[fastmath] = _Callee(
                self.py_func, targetoptions=options, pipeline_class=KernelCompiler
            )
        return types.Dispatcher(self._callees[fastmath])

    def compile(self, sig: Any) -> Any:
        """Load or compile. A process that finds another at this waits, and loads the result."""
        with global_compiler_lock, self._alone():
            self.targetctx.refresh()  # builds Numba's run-time library, which needs machine code
            with _sparing(self.targetctx), collector_paused():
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


@contextmanager
def _sparing(context: Any) -> Iterator[None]:
    """Change Numba for one compilation. The caller holds the compiler's lock."""
    codegen = context.codegen()
    set_environment = codegen.set_env

    def set_environment_if_loaded(name: str, environment: Any) -> None:
        """A callee's environment waits for the first kernel that holds the callee's code."""
        _environments[name] = environment
        for loaded in list(filter(codegen._engine.is_symbol_defined, _environments)):
            set_environment(loaded, _environments.pop(loaded))

    with (
        _replaced(codegen, "_library_class", Library),
        _replaced(codegen, "set_env", set_environment_if_loaded),
        _replaced(type(context), "create_cfunc_wrapper", lambda *_: None),
        _replaced(arrayobj, "raise_with_shape_context", _refuse_slice),
        _replaced(BaseFunction, "get_call_type", call_signature),
    ):
        yield


@register_jitable
def _refuse_slice(source_shape: Any, target_shape: Any) -> None:
    """Numba's own message holds the shapes, and takes seconds to compile."""
    raise ValueError("an array is assigned to a slice of another shape")


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)

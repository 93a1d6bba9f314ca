"""Pipelines that optimise code once, which halves the wait of a first run.

numba optimises each function and makes machine code of it, then does so again within each caller.
Here a callee stays as it was lowered, and only the function that Python calls is linked and
optimised, with a private copy of all that it calls. A numba that lacks these hooks compiles in its
own way.
"""

import gc
from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_HOOKS = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_get_module_for_linking",
)
_HOOKED = all(hasattr(JITCodeLibrary, name) for name in _HOOKS)


def _link_all(module: Any, callees: list[Any]) -> None:
    """These and all that they call, once each. Callers come first: the linker drops unused code."""
    order: dict[Any, None] = {}

    def visit(libraries: list[Any]) -> None:
        for library in libraries:
            if library not in order:
                visit(getattr(library, "callees", []))
                order[library] = None

    visit(callees)
    for library in reversed(order):
        module.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)


class _Code(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _EntryCode(_Code):
    def finalize(self) -> None:
        _link_all(self._final_module, self._linking_libraries)
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.linkonce_odr:
                # Not `internal`, which keeps its name: other numba code in the process would then
                # call this copy, whose arguments the optimiser may have changed.
                function.linkage = Linkage.private
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeCode(_Code):
    def finalize(self) -> None:
        self.callees: list[Any] = self._linking_libraries
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way, which links only its direct callees."""
        module = super()._get_module_for_linking().clone()
        _link_all(module, self.callees)
        return module

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Entry(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _EntryCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Compiling makes millions of objects that last, which the collector would search in vain.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _Callee(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _CalleeCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers find a function by its entry point, which must be a built-in of its own.
        key = [None].append
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


ENTRY_PIPELINE, CALLEE_PIPELINE = (_Entry, _Callee) if _HOOKED else (Compiler, Compiler)

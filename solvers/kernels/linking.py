"""Compiling helpers only as far as the kernels that call them need.

numba optimises every function and turns it into machine code, and then does both again inside each
caller. A helper is never called from Python, so its own machine code would never run. Leaving it in
LLVM's intermediate form takes about a quarter off the first run's compiling.

This builds on numba's internals, as `cache` does.
"""

from typing import Any

from numba.core import codegen, compiler


class HelperCompiler(compiler.Compiler):
    """numba's usual compiler, but it stops before optimising. Give it as `pipeline_class`."""

    def compile_extra(self, function: Any) -> Any:
        """Compiles the function into a library that can only be linked into others."""
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _LinkedOnly(codegen.JITCodeLibrary):
    """A library that leaves the optimising, and the machine code, to those that link it in."""

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode() if self._finalized else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0  # as numba gives for any function that Python cannot call


class _WithoutMachineCode:
    """Stands in for numba's code generator where that would write into a helper's machine code."""

    def set_env(self, name: str, environment: Any) -> None:
        """Does nothing: a helper makes no Python objects, so it needs no environment."""

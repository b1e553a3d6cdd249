"""Two savings in compile time."""

from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinkingOnly(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class InnerCompiler(Compiler):  # type: ignore[misc]
    """For functions that only compiled code calls: they are optimised once, inside their caller.

    Numba would optimise and emit each of them, with all that it calls, at every level of nesting.
    """

    def define_pipelines(self) -> Any:
        self.state.library = _ForLinkingOnly(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


def ignore_literals(dispatcher: Any) -> None:
    """Keep Numba from compiling a function anew for each constant that is passed to it."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(types.unliteral, arguments)), keywords
    )

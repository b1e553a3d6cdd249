"""Where we depart from Numba's pipeline: for results that repeat, and to compile faster."""

from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

_SUBROUTINES: dict[str, dict[Any, Any]] = {}


class RepeatableCompiler(Compiler):  # type: ignore[misc]
    """Numba compiles a subroutine such as `x**2` once, with the fastmath of whoever needs it first.

    The last bits of a run would then depend on what its process had compiled before.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        fastmath = sorted(getattr(self.state.flags.fastmath, "flags", ()))
        ours = _SUBROUTINES.setdefault(str(fastmath), {})
        self.state.targetctx = self.state.targetctx.subtarget(cached_internal_func=ours)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up. The whole module is optimised later, once all is linked in."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self._codegen._pass_builder())


class _SelfContained(_Library):
    def _optimize_final_module(self) -> None:
        # A callee that is not inlined must not give way to its copy in an earlier library.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        # Numba's round before this one is for reference counts, and our code has none.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _ForLinkingOnly(_Library):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        self._finalized = False
        self._finalize_dynamic_globals()
        # Nothing is emitted but the variables that Numba goes on to set.
        variables = self._final_module.global_variables
        kept = [str(variable) for variable in variables if "NumbaEnv" in variable.name]
        empty = self._codegen._create_empty_module(self.name)
        self._final_module = llvm.parse_assembly("\n".join([str(empty), *kept]))


class OuterCompiler(RepeatableCompiler):
    """For our functions that Python calls."""

    library: type[_Library] = _SelfContained

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), "bregsweep")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class InnerCompiler(OuterCompiler):
    """For functions that only compiled code calls: they are optimised once, inside their caller.

    Numba would optimise and emit each of them, with all that it calls, at every level of nesting.
    """

    library = _ForLinkingOnly


def ignore_literals(dispatcher: Any) -> None:
    """Keep Numba from compiling a function anew for each constant that is passed to it."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(types.unliteral, arguments)), keywords
    )


class _WithTwin(CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.twin)


def called_as(dispatcher: Any, twin: Any) -> None:
    """Have compiled code that names `dispatcher` call `twin`."""
    dispatcher.__class__, dispatcher.twin = _WithTwin, twin

"""Machine code for a survey: from this process, from the disk, or made now."""

import hashlib
import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core import config
from numba.core.bytecode import FunctionIdentity
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typed_passes import NativeLowering

from ...machine.cache import in_turn, load_entry, save_entry
from ...machine.callback import SIGNATURE
from ...machine.memory import WORD
from ...machine.news import about
from ...machine.shortcuts import InnerCompiler, RepeatableCompiler, ignore_literals
from .guards import GuardedLowering
from .outline import numba_says
from .refusal import Place, Refusal, is_ours
from .rewrite import MEMORY, Rewriter
from .slots import Layout
from .survey import Survey, Unit

# With Python's errors, a division by zero ends the compiled run, and Python decides what it means.
_OPTIONS = {"error_model": "python", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Machine(NamedTuple):
    address: int
    layout: Layout
    library: Any  # holds the code


_MACHINES: dict[str, Machine | Refusal] = {}


def machine_for(survey: Survey, place: Place) -> Machine:
    """Raises Refusal, which names `place` if it has no better line."""
    slots = survey.slots.values()
    kinds = [slot.first_type() for slot in slots]
    forms = [(type(slot.value).__name__, slot.is_assigned) for slot in slots]
    key = hashlib.sha256(repr((survey.key, forms, [*map(str, kinds)])).encode()).hexdigest()[:32]
    if key not in _MACHINES:
        with (
            about(f"your code in {Path(place.file).name}"),
            in_turn(key, cpu_target.target_context),
        ):
            try:
                _MACHINES[key] = _load(key) or _compile(survey, key, kinds, place)
            except Refusal as refusal:
                _MACHINES[key] = Refusal(*refusal.from_call_at(place).args)
    if isinstance(machine := _MACHINES[key], Refusal):
        raise Refusal(*machine.args)
    return machine


def _machine(library: Any, symbol: str, kinds: list[Any]) -> Machine:
    return Machine(library.get_pointer_to_function(symbol), Layout(kinds, WORD), library)


def _load(key: str) -> Machine | None:
    context = cpu_target.target_context
    if not (entry := load_entry(key, context)):
        return None
    code, symbol, kinds, environments = entry
    context.refresh()
    rtsys.initialize(context)
    library = context.codegen().unserialize_library(code)
    # Without them, an error whose message holds numbers could not be raised.
    library.environments = environments
    for environment in environments:
        library.codegen.set_env(environment.env_name, environment)
    return _machine(library, symbol, kinds)


def _compile(survey: Survey, key: str, kinds: list[Any], place: Place) -> Machine:
    while True:
        attempt = _Attempt(key, Layout(kinds, WORD))
        try:
            with _every_index_checked(), warnings.catch_warnings(action="ignore"):
                entry = attempt.dispatcher(survey.entry, RepeatableCompiler)
                entry.compile(SIGNATURE)
        except Refusal:
            raise
        except Exception as error:  # Numba's own faults too: the code still runs as Python
            if attempt.layout.wider == kinds:
                raise attempt.refusal or Refusal(place, numba_says(error)) from None
            kinds = attempt.layout.wider  # such as a float for `self.t = 1`
            continue
        compiled = entry.overloads[SIGNATURE.args]
        library, symbol = compiled.library, compiled.fndesc.llvm_func_name
        if not library.has_dynamic_globals:
            environments = compiled._find_referenced_environments()
            entry = library.serialize_using_object_code(), symbol, kinds, environments
            save_entry(key, compiled.target_context, entry)
        return _machine(library, symbol, kinds)


@contextmanager
def _every_index_checked() -> Iterator[None]:
    """The option `boundscheck` would not reach into Numba's versions of NumPy's functions."""
    config.reload_config()
    before, config.BOUNDSCHECK = config.BOUNDSCHECK, 1
    try:
        yield
    finally:
        config.BOUNDSCHECK = before


class _Attempt:
    """One try at compiling. `refusal` is the innermost failure in a user's file."""

    def __init__(self, key: str, layout: Layout) -> None:
        self.key, self.layout, self.numbers = key, layout, itertools.count()
        self.refusal: Refusal | None = None

    def dispatcher(self, unit: Unit, base: Any = InnerCompiler) -> Any:
        # Symbols from the disk meet in one process, so the name covers all that the code does.
        name, space = f"own_{self.key}_{next(self.numbers)}", {"__name__": __name__}
        exec(f"def {name}({', '.join([MEMORY, *unit.passed])}): pass", space)
        callees = {id(callee): self.dispatcher(callee) for callee in unit.callees.values()}
        attempt = self

        class Pipeline(base):  # type: ignore[misc]
            def compile_extra(self, stub: Any) -> Any:
                body = Rewriter(unit, attempt.layout, lambda u: callees[id(u)]).rewritten()
                body.func_id = FunctionIdentity.from_function(stub)
                self.state.typingctx.refresh()
                try:
                    return self.compile_ir(body)
                except NumbaError as error:
                    attempt.note(error)
                    raise

            def define_pipelines(self) -> Any:
                (pipeline,) = super().define_pipelines()
                pipeline.passes = [
                    (GuardedLowering if step is NativeLowering else step, about)
                    for step, about in pipeline.passes
                ]
                pipeline.finalize()
                return [pipeline]

        options = _OPTIONS | {"forceinline": base is InnerCompiler, "fastmath": False}
        dispatcher = numba.njit(pipeline_class=Pipeline, _nrt=True, **options)(space[name])
        ignore_literals(dispatcher)
        return dispatcher

    def note(self, error: Any) -> None:
        file, line = getattr(error.loc, "filename", ""), getattr(error.loc, "line", 0)
        if not self.refusal and line and not is_ours(file) and not file.startswith(_NUMBA):
            self.refusal = Refusal(Place(file, line), numba_says(error))


_NUMBA = numba.__path__[0]

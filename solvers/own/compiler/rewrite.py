"""A surveyed function in Numba's form, turned to read its data from memory.

It takes the address of that memory, and then the arguments that are passed. Objects vanish.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import ir
from numba.core.ir_utils import build_definitions

from .library import INPUTS, UNCHECKED, library_name
from .outline import Body, Path
from .refusal import Place, Refusal
from .slots import Layout, Slot
from .survey import Constant, Object, Unit

MEMORY = "bregsweep_memory"


class Rewriter:
    """`compiled` gives what to call in place of a unit."""

    def __init__(self, unit: Unit, layout: Layout, compiled: Callable[[Unit], Any]) -> None:
        self.unit, self.layout, self.compiled = unit, layout, compiled
        self.body = Body(unit.function)
        self.out: list[Any] = []

    def rewritten(self) -> Any:
        function = self.body.ir
        first = function.blocks[min(function.blocks)]
        self.scope, self.loc = first.scope, first.loc
        self.memory = self.scope.redefine(MEMORY, self.loc)
        for block in function.blocks.values():
            self.out = []
            for statement in block.body:
                self.loc = statement.loc
                self._rewrite(statement)
            block.body = self.out
        first.body.insert(0, ir.Assign(ir.Arg(MEMORY, 0, first.loc), self.memory, first.loc))
        for statement in self.body.statements():
            self.loc = statement.loc
            self._check(statement)
        function.arg_names = (MEMORY, *self.unit.passed)
        function.arg_count = len(function.arg_names)
        function._definitions = build_definitions(function.blocks)
        return function

    def _meaning(self, path: Path | None) -> Slot | Constant | Object | None:
        return self.unit.meanings.get(path or ())

    def _rewrite(self, statement: Any) -> None:
        if isinstance(statement, ir.SetAttr):
            path = (*(self.body.path(statement.target) or ()), statement.attr)
            if isinstance(slot := self._meaning(path), Slot):
                writer = self.layout.writer(slot.number, ".".join(path[1:]))
                self._temporary(self._call(writer, statement.value))
                return
        if not isinstance(statement, ir.Assign):
            self.out.append(statement)
            return
        value = statement.value
        meaning, call = self._meaning(self.body.path(value)), self.body.call(value)
        is_alias = isinstance(value, ir.Var)
        if isinstance(meaning, Object):
            if self.body.path(statement.target) is None:
                self._refuse_object(value)
            return
        if isinstance(meaning, Slot) and not is_alias:
            value = self._call(self.layout.reader(meaning))
        elif isinstance(meaning, Constant) and not is_alias:
            value = self._constant(meaning.value)
        elif isinstance(value, ir.Arg):
            value = ir.Arg(value.name, 1 + list(self.unit.passed).index(value.name), self.loc)
        elif call and (callee := self.unit.callees.get(call)):
            given = dict(enumerate(value.args)) | dict(value.kws)
            passed = (given[argument.source] for argument in callee.passed.values())
            value = self._call(self.compiled(callee), *passed)
        self.out.append(ir.Assign(value, statement.target, self.loc))

    def _constant(self, value: Any) -> Any:
        if library_name(value):
            return ir.Global(value.__name__, value, self.loc)
        return ir.Const(value, self.loc)

    def _temporary(self, value: Any) -> Any:
        variable = self.scope.redefine("$bregsweep", self.loc)
        self.out.append(ir.Assign(value, variable, self.loc))
        return variable

    def _call(self, function: Any, *arguments: Any) -> Any:
        callee = self._temporary(ir.Global("rewritten", function, self.loc))
        return ir.Expr.call(callee, [self.memory, *arguments], (), self.loc)

    def _refusal(self, reason: str) -> Refusal:
        return Refusal(Place(self.loc.filename, self.loc.line), reason)

    def _refuse_object(self, node: Any) -> None:
        path = self.body.path(node)
        if path and isinstance(meaning := self._meaning(path), Object):
            raise self._refusal(
                f"`{'.'.join(path[1:])}` is a {type(meaning.value).__name__}, and compiled code "
                "takes only numbers, NumPy arrays and tuples of them"
            )

    def _check(self, statement: Any) -> None:
        for variable in statement.list_vars():
            self._refuse_object(variable)
        value: Any = getattr(statement, "value", None)
        operation = value.op if isinstance(value, ir.Expr) else None
        if operation == "make_function":
            raise self._refusal("It passes an inner function on")
        if operation == "getattr" and value.attr in UNCHECKED:
            raise self._refusal(f"Compiled, `.{value.attr}` would not be checked")
        if operation == "call":
            self._check_call(value)

    def _check_call(self, call: Any) -> None:
        meaning = self._meaning(self.body.path(call.func))
        if isinstance(meaning, Constant):
            name, given = getattr(meaning.value, "__name__", ""), len(call.args)
            most = meaning.value.nin if isinstance(meaning.value, np.ufunc) else INPUTS.get(name)
        else:  # a method, whose array counts as an argument
            name, given = getattr(self.body.definition(call.func), "attr", ""), len(call.args) + 1
            most = INPUTS.get(name)
        keywords = dict(call.kws)
        if given > (most or given) or "out" in keywords:
            raise self._refusal(f"Compiled, `{name}` would write to `out` unchecked")
        kind = getattr(self.body.definition(keywords.get("kind")), "value", None)
        if name == "argsort" and kind not in ("stable", "mergesort"):
            raise self._refusal('Compiled, `argsort` would order ties otherwise. Add kind="stable"')

"""What a function refers to, as paths such as ("global", "np", "sum") or ("arg", "self", "k")."""

import dis
import hashlib
import inspect
import marshal
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from numba.core import ir
from numba.core.compiler import run_frontend
from numba.core.ir_utils import build_definitions

from .refusal import Place, Refusal

Path = tuple[str, ...]
_ROOTS = {ir.Global: "global", ir.FreeVar: "free", ir.Arg: "arg"}
_EFFECTS = {
    "STORE_GLOBAL": "It changes the global `{}`",
    "DELETE_GLOBAL": "It deletes the global `{}`",
    "IMPORT_NAME": "It imports `{}`, which belongs at the top of the file",
    "PUSH_EXC_INFO": "Numba compiles neither `try` nor `with` as Python runs them",
    "YIELD_VALUE": "It has a generator",
    "BUILD_SET": "A compiled set would have another order",
}


class Call(NamedTuple):
    """A call of something that has a path. An argument without one is None."""

    callee: Path
    arguments: tuple[Path | None, ...]
    keywords: tuple[tuple[str, Path | None], ...]


@dataclass
class Outline:
    """Paths and calls, each with its first line. A path comes after its beginnings."""

    digest: str
    references: dict[Path, int] = field(default_factory=dict)
    stores: dict[Path, int] = field(default_factory=dict)
    calls: dict[Call, int] = field(default_factory=dict)


class Body:
    """Numba's form of a function, with inner functions inlined. Compiling uses it up."""

    def __init__(self, function: FunctionType) -> None:
        code = function.__code__
        _refuse_effects(code, set(code.co_freevars))
        try:
            self.ir = run_frontend(function, inline_closures=True)
        except Exception as error:
            line = getattr(getattr(error, "loc", None), "line", None) or code.co_firstlineno
            raise Refusal(Place(code.co_filename, line), numba_says(error)) from None
        self._definitions = build_definitions(self.ir.blocks)

    def statements(self) -> Iterator[Any]:
        return (statement for block in self.ir.blocks.values() for statement in block.body)

    def definition(self, variable: Any) -> Any:
        """What is assigned to a variable, if that is always the same."""
        definitions = self._definitions.get(getattr(variable, "name", None), ())
        return definitions[0] if len(definitions) == 1 else None

    def path(self, node: Any) -> Path | None:
        """The path of a variable or an expression, if it has one and always the same."""
        if isinstance(node, ir.Var):
            return self.path(self.definition(node))
        if type(node) in _ROOTS:
            return _ROOTS[type(node)], node.name
        if isinstance(node, ir.Expr) and node.op == "getattr" and (owner := self.path(node.value)):
            return (*owner, node.attr)
        return None

    def call(self, node: Any) -> Call | None:
        is_plain = getattr(node, "op", "") == "call" and not node.vararg and not node.varkwarg
        if is_plain and (callee := self.path(node.func)):
            keywords = tuple((name, self.path(value)) for name, value in node.kws)
            return Call(callee, tuple(map(self.path, node.args)), keywords)
        return None


def numba_says(error: Exception) -> str:
    lines = (line.strip(" :.") for line in str(error).splitlines())
    first = next((line for line in lines if line and not line.startswith("Failed in")), "")
    return f"Numba cannot compile it ({first[:160] or type(error).__name__})"


def _refuse_effects(code: CodeType, outer: set[str]) -> None:
    line = code.co_firstlineno
    if code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
        raise Refusal(Place(code.co_filename, line), "It takes *args or **kwargs")
    for instruction in dis.get_instructions(code):
        line = (instruction.positions and instruction.positions.lineno) or line
        name, value = instruction.opname, instruction.argval
        reason = _EFFECTS.get(name)
        if name == "STORE_DEREF" and value in outer:
            reason = "It changes the nonlocal `{}`"
        if reason:
            raise Refusal(Place(code.co_filename, line), reason.format(value))
        if isinstance(value, CodeType):
            _refuse_effects(value, outer & set(value.co_freevars))


_OUTLINES: dict[tuple[CodeType, str], Outline | Refusal] = {}


def outline_of(function: FunctionType) -> Outline:
    key = function.__code__, function.__code__.co_filename
    if key not in _OUTLINES:
        try:
            _OUTLINES[key] = _outline(function)
        except Refusal as refusal:
            _OUTLINES[key] = Refusal(*refusal.args)
    if isinstance(found := _OUTLINES[key], Refusal):
        raise Refusal(*found.args)
    return found


def _outline(function: FunctionType) -> Outline:
    body = Body(function)
    # Unlike later versions, marshal's second does not depend on reference counts.
    outline = Outline(hashlib.sha256(marshal.dumps(function.__code__, 2)).hexdigest())

    def note(path: Path, line: int) -> None:
        for length in range(2, len(path) + 1):
            outline.references.setdefault(path[:length], line)

    for statement in body.statements():
        line = statement.loc.line
        if isinstance(statement, ir.SetAttr) and (owner := body.path(statement.target)):
            outline.stores.setdefault((*owner, statement.attr), line)
            note((*owner, statement.attr), line)
        elif isinstance(statement, ir.Assign):
            if path := body.path(statement.value):
                note(path, line)
            elif call := body.call(statement.value):
                outline.calls.setdefault(call, line)
    return outline

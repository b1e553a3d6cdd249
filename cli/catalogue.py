"""`bregsweep list` and `bregsweep init`."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..sweep.errors import SpecError
from ..sweep.spec.source import BUNDLED
from .messages import say


def _section(title: str, rows: Mapping[str, str]) -> None:
    say(title, "bold")
    for name, text in rows.items():
        say(f"  {name:<21}{text}")
    say()


def _with_keys(summary: str, *keys: str, **defaults: Any) -> str:
    listed = [*keys, *(f"{name}={value}" for name, value in defaults.items())]
    return f"{summary}\n{'':23}  {', '.join(listed)}" if listed else summary


def show_catalogue() -> None:
    from ..solvers.families import FAMILIES, GEOMETRIES
    from ..solvers.own_rule import parameters_of
    from ..solvers.registry import NAMED
    from ..solvers.rules import RULES
    from ..solvers.steps import STEPS
    from ..sweep.experiment import FILE_FAMILY

    first_lines = {name: path.read_text("utf-8").splitlines()[0] for name, path in BUNDLED.items()}
    _section("Bundled specs", {name: line.lstrip("# ") for name, line in first_lines.items()})
    families = {
        name: _with_keys(f.summary, *f.sizes, **f.parameters, geometry=f.geometry)
        for name, f in FAMILIES.items()
    }
    own = _with_keys("your own matrix", "matrix", "rhs", "solution", geometry="euclidean")
    _section("Families", families | {FILE_FAMILY: own})
    geometries = {
        name: _with_keys((cls.__doc__ or "").splitlines()[0], **parameters_of(cls))
        for name, cls in GEOMETRIES.items()
    }
    _section("Geometries", geometries)
    _section("Solvers (or any rule+step)", {name: "+".join(pair) for name, pair in NAMED.items()})
    _section("Row rules", {k: _with_keys(v.summary, **v.parameters) for k, v in RULES.items()})
    _section("Steps", {k: _with_keys(v.summary, **v.parameters) for k, v in STEPS.items()})


def write_spec(name: str) -> None:
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    template = BUNDLED.get(path.stem, Path(__file__).with_name("starter.toml"))
    try:
        with path.open("xb") as file:
            file.write(template.read_bytes())
    except FileExistsError:
        raise SpecError(f"{path} already exists, and was left alone. Give another name.") from None
    say(f"Wrote {path}. Edit it, then: bregsweep run {shlex.quote(str(path))}")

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


def _with_keys(summary: str, parameters: Mapping[str, Any], *keys: str, last: str = "") -> str:
    defaults = (f"{name}={parameter.default}" for name, parameter in parameters.items())
    listed = [*keys, *defaults, *filter(None, [last])]
    return f"{summary}\n{'':23}  {', '.join(listed)}" if listed else summary


def show_catalogue() -> None:
    from ..solvers.registry import FAMILIES, GEOMETRIES, NAMED, RULES, STEPS
    from ..sweep.experiment import FILE_FAMILY

    first_lines = {name: path.read_text("utf-8").splitlines()[0] for name, path in BUNDLED.items()}
    _section("Bundled specs", {name: line.lstrip("# ") for name, line in first_lines.items()})
    families = {
        name: _with_keys(f.summary, f.parameters, *f.sizes, last=f"geometry={f.geometry}")
        for name, f in FAMILIES.items()
    }
    own = _with_keys("your own matrix", {}, "matrix", "rhs", "solution", last="geometry=euclidean")
    _section("Families", families | {FILE_FAMILY: own})
    geometries = {
        name: _with_keys((kind.public.__doc__ or "").splitlines()[0], kind.parameters)
        for name, kind in GEOMETRIES.items()
    }
    _section("Geometries", geometries)
    _section("Solvers (or any rule+step)", {name: "+".join(pair) for name, pair in NAMED.items()})
    _section("Row rules", {k: _with_keys(v.summary, v.parameters) for k, v in RULES.items()})
    _section("Steps", {k: _with_keys(v.summary, v.parameters) for k, v in STEPS.items()})


def write_spec(name: str) -> None:
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    template = BUNDLED.get(path.stem, Path(__file__).with_name("starter.toml"))
    try:
        with path.open("xb") as file:
            file.write(template.read_bytes())
    except FileExistsError:
        raise SpecError(f"{path} already exists, and was left alone. Give another name.") from None
    say(f"Wrote {path}. Edit it, then: bregsweep run {shlex.quote(str(path))}")

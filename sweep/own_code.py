"""A user's family, geometry or rule, named as ``file.py:name`` or ``module:name``.

The source travels with the sweep, together with the modules that it imports from its own folder.
So workers need not see the files, and editing them in mid-sweep mixes nothing.
"""

import hashlib
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

Sources = Mapping[str, tuple[str, bytes]]  # module name: its path and its text


@dataclass(frozen=True)
class Code:
    module: str
    attribute: str
    sources: Sources  # empty for an installed module, which each worker imports itself
    fingerprint: str

    def load(self) -> Any:
        if not self.sources:
            module = importlib.import_module(self.module)
            if _fingerprint(_installed_sources(module)) != self.fingerprint:
                raise ImportError(f"this worker has another version of the module {self.module}")
            return getattr(module, self.attribute)
        with _importing(_Finder(dict(self.sources))):
            return getattr(importlib.import_module(self.module), self.attribute)


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports from recorded sources. Given a folder, it records the modules that it finds there."""

    def __init__(self, sources: dict[str, tuple[str, bytes]], folder: Path | None = None) -> None:
        self.sources, self.folder = sources, folder

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        parent = name.rpartition(".")[0]
        if name not in self.sources and self.folder and (not parent or parent in self.sources):
            base = self.folder.joinpath(*name.split("."))
            for file in base / "__init__.py", base.with_suffix(".py"):
                if file.is_file() and name not in sys.stdlib_module_names:
                    self.sources[name] = str(file), file.read_bytes()
                    break
        if name not in self.sources:
            return None
        file = Path(self.sources[name][0])
        inside: list[str] | None = [] if file.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            name, file, loader=self, submodule_search_locations=inside
        )

    def exec_module(self, module: ModuleType) -> None:
        path, text = self.sources[module.__name__]
        exec(compile(text, path, "exec"), module.__dict__)


@contextmanager
def _importing(finder: _Finder) -> Iterator[None]:
    """Import through `finder`, and leave no module behind to hide a later version."""
    sys.meta_path.insert(0, finder)
    hidden = {name: sys.modules.pop(name) for name in finder.sources if name in sys.modules}
    if finder.folder:
        inside = {name: finder.folder.joinpath(*name.split(".")) for name in sys.modules}
        for name, base in inside.items():
            file = getattr(sys.modules[name], "__file__", None)
            if name != "__main__" and file in (f"{base}.py", f"{base}/__init__.py"):
                hidden[name] = sys.modules.pop(name)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in finder.sources:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)


def _installed_sources(module: ModuleType) -> Sources:
    file = getattr(module, "__file__", None)
    return {module.__name__: (file, Path(file).read_bytes())} if file else {}


def _fingerprint(sources: Sources) -> str:
    texts = sorted(text.replace(b"\r\n", b"\n") for _, text in sources.values())
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


def find_code(reference: str, folder: Path) -> tuple[Code, Any]:
    """Load `reference`, relative to the spec's folder. Raises ValueError with the remedy."""
    place, _, attribute = (part.strip() for part in reference.rpartition(":"))
    if place.endswith(".py"):
        file = folder / Path(place).expanduser()
        if not file.is_file():
            raise ValueError(f"names {file}, which does not exist. Paths are relative to the spec.")
        name = "bregsweep_own_" + "".join(c if c.isalnum() else "_" for c in file.stem)
        finder = _Finder({name: (str(file), file.read_bytes())}, file.parent)
    else:
        name, finder = place, _Finder({}, folder)
    try:
        with _importing(finder):
            module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot be imported: {describe_error(error)}") from None
    if not callable(getattr(module, attribute, None)):
        defined = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == name]
        raise ValueError(
            f"names {attribute!r}, which is no function or class of {place}. "
            f"Choose from: {', '.join(defined) or 'nothing'}."
        )
    sources = finder.sources if name in finder.sources else {}
    fingerprint = _fingerprint(sources or _installed_sources(module))
    return Code(name, attribute, sources, fingerprint), getattr(module, attribute)


def describe_error(error: BaseException) -> str:
    """One line: the exception, and the last place in the user's code that it passed."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:400]
    here = Path(__file__).parents[1]
    libraries = (str(here / "solvers"), str(here / "sweep"), sys.prefix, sys.base_prefix, "<")
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else text

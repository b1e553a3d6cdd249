"""Importing a user's modules from recorded text, so that it can be sent to other machines."""

import ast
import importlib.abc
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

Sources = Mapping[str, tuple[str, bytes]]  # module name: its path and its text


class Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports from recorded sources. Given a folder, it records the modules that it finds there."""

    def __init__(self, sources: dict[str, tuple[str, bytes]], folder: Path | None = None) -> None:
        self.sources, self.folder = sources, folder

    def record(self, name: str) -> None:
        parent = name.rpartition(".")[0]
        wanted = parent in self.sources if parent else name not in sys.stdlib_module_names
        if name in self.sources or not self.folder or not wanted:
            return
        base = self.folder.joinpath(*name.split("."))
        for file in base / "__init__.py", base.with_suffix(".py"):
            if file.is_file():
                self.sources[name] = str(file), file.read_bytes()
                return
        # A plain folder is a package too, unless the name means something else.
        if base.is_dir() and (parent or not self._found_elsewhere(name, base)):
            self.sources[name] = str(base / "__init__.py"), b""

    def _found_elsewhere(self, name: str, base: Path) -> bool:
        others = (finder for finder in sys.meta_path if not isinstance(finder, Finder))
        found = filter(None, (finder.find_spec(name, None) for finder in others))
        return any(list(spec.submodule_search_locations or ()) != [str(base)] for spec in found)

    def record_late_imports(self) -> None:
        """Also take along the modules that are imported only inside functions."""
        scanned: set[str] = set()
        while unscanned := self.sources.keys() - scanned:
            scanned |= unscanned
            for module in unscanned:
                for node in ast.walk(ast.parse(self.sources[module][1])):
                    if isinstance(node, ast.Import | ast.ImportFrom):
                        start = [] if isinstance(node, ast.Import) else [node.module or ""]
                        for alias in node.names:
                            parts = ".".join([*start, alias.name]).split(".")
                            for length in range(1, len(parts) + 1) if all(parts) else ():
                                self.record(".".join(parts[:length]))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        self.record(name)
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
def importing(finder: Finder) -> Iterator[None]:
    """Import through `finder`, and leave no module behind to hide a later version."""
    sys.meta_path.insert(0, finder)
    hidden = {name: sys.modules.pop(name) for name in finder.sources if name in sys.modules}
    if finder.folder:  # the caller may have imported an earlier version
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

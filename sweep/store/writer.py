"""The store's only writer. Data reaches the disk first, and the status that vouches for it last."""

import errno
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from ..errors import StoreError, WriteError
from ..experiment import Spec
from ..provenance import now, release
from ..schema import STATUS, VARIABLES, Variable
from .catalogue import Catalogue
from .durable import sync_folder
from .failures import enter_message
from .growth import make_room
from .layout import chunks_of
from .matching import Match

Columns = Mapping[str, NDArray[Any]]
# The region of a chunk, the positions of its cells among all, and their places in the region.
Piece = tuple[tuple[slice, ...], NDArray[np.int64], tuple[NDArray[np.int64], ...]]


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Be the only writer. The system drops the lock with its process, however that ends."""
    file = path.parent / f".{path.name}.lock"
    lock = FileLock(file, timeout=0.5)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
        lock.acquire()
    except Timeout:
        raise StoreError(
            f"{path}: another `bregsweep run` is writing to this store and holds its lock. "
            "Wait for it, stop it, or write to another store with -o."
        ) from None
    except OSError as error:
        raise StoreError(
            f"{path}: cannot write here ({error.strerror}). Choose another place with -o."
        ) from None
    try:
        yield
    finally:
        lock.release()


class StoreWriter:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self._waiting: dict[str, list[tuple[NDArray[np.int64], Columns]]] = defaultdict(list)
        self._tables_changed = False

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            raise WriteError(
                f"{self.catalogue.path}: cannot write ({error.strerror or error}). "
                f"What is stored is intact. {'Free some disk space' if full else 'Mend that'}, "
                "then run the same command again to resume."
            ) from None

    def prepare(self, spec: Spec, matches: list[Match], cluster: str) -> None:
        """Repair what a killed writer left, make room, and record this run's start."""
        store = self.catalogue
        with self._writing():
            if not store.path.exists():
                store.path.mkdir()
                sync_folder(store.path.parent)
            store.tidy()
            make_room(store, matches)
            resolved = {experiment.name: experiment.resolved() for experiment in spec.experiments}
            store.attributes["spec"] = {"name": spec.name, "experiments": resolved}
            store.attributes["spec_text"] = spec.text
            if any(match.to_do.any() for match in matches):
                entry = {"started": now(), "finished": None, "runs": None, "cluster": cluster}
                store.attributes["history"].append(entry | release())
            store.commit()

    def finish(self, runs: int) -> None:
        self.flush()
        self.catalogue.attributes["history"][-1] |= {"finished": now(), "runs": runs}
        with self._writing():
            self.catalogue.commit_root()

    def note_environment(self, key: int, record: Mapping[str, Any]) -> None:
        known = self.catalogue.attributes["environments"]
        if str(key) not in known:
            known[str(key)], self._tables_changed = record, True

    def note_failure(self, name: str, message: str) -> int:
        key, is_new = enter_message(self.catalogue.arrays[name]["failure"], message)
        self._tables_changed |= is_new
        return key

    def add(self, name: str, cells: NDArray[np.int64], columns: Columns) -> None:
        self._waiting[name].append((cells, columns))

    def flush(self) -> None:
        with self._writing():
            if self._tables_changed:
                self.catalogue.commit()
                self._tables_changed = False
            for name in list(self._waiting):
                self._flush_experiment(name, self._waiting[name])
                del self._waiting[name]

    def _flush_experiment(
        self, name: str, batches: list[tuple[NDArray[np.int64], Columns]]
    ) -> None:
        store = self.catalogue
        cells = np.concatenate([batch_cells for batch_cells, _ in batches])
        shape = store.arrays[name]["status"]["shape"]
        index = np.array(np.unravel_index(cells, shape))
        pieces: dict[tuple[int, ...], list[Piece]] = {}

        def write(member: str, values: NDArray[Any]) -> None:
            chunks = tuple(chunks_of(store.arrays[name][member])[: len(shape)])
            if chunks not in pieces:
                pieces[chunks] = _by_chunk(index, chunks)
            array = store.array(name, member)
            for region, positions, places in pieces[chunks]:
                block, new = np.array(array[region]), values[positions]
                if not np.array_equal(block[places], new, equal_nan=new.dtype.kind == "f"):
                    block[places] = new
                    array[region] = block

        # A run that is done again goes back to pending first: its old status must not vouch for
        # new data. For the usual run this changes nothing and writes nothing.
        write("status", np.zeros(cells.size, np.uint8))
        store.files.sync()
        for variable in VARIABLES:
            if variable is not STATUS:
                member = variable.stored_name(store.arrays[name]["status"]["dimension_names"])
                write(member, _column(variable, batches, store.arrays[name][member]))
        store.files.sync()
        write("status", _column(STATUS, batches, store.arrays[name]["status"]))
        store.files.sync()


def _column(
    variable: Variable, batches: list[tuple[NDArray[np.int64], Columns]], document: Any
) -> NDArray[Any]:
    points = document["shape"][-1:] if variable.is_curve else []
    parts = [
        columns[variable.name]
        if variable.name in columns
        else np.full([cells.size, *points], variable.fill, variable.dtype)
        for cells, columns in batches
    ]
    with np.errstate(over="ignore"):  # the first release made its curves float32
        return np.concatenate(parts, dtype=document["data_type"], casting="unsafe")


def _by_chunk(index: NDArray[np.int64], chunks: tuple[int, ...]) -> list[Piece]:
    size = np.array(chunks)[:, None]
    corners = index // size
    number = np.ravel_multi_index(tuple(corners), corners.max(axis=1) + 1)
    order = np.argsort(number, kind="stable")
    pieces = []
    for positions in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
        inside = index[:, positions]
        low, high = inside.min(axis=1), inside.max(axis=1) + 1
        region = tuple(slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
        pieces.append((region, positions, tuple(inside - low[:, None])))
    return pieces

"""Notes beside the store of the jobs that work for it, for the day the driver is killed."""

import json
import logging
import os
import re
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import ClassVar, Self

from ...errors import ClusterError
from ...node.arguments import KEYS_FILE
from ...settings.options import BATCH_KINDS
from . import queue_for

logger = logging.getLogger(__name__)


@dataclass
class Note:
    """Kept as `.STORE.SUFFIX`. `tag` is the name of the jobs that it is about."""

    SUFFIX: ClassVar[str]

    store: str
    kind: str
    tag: str

    @classmethod
    def find(cls, store: Path) -> Self | None:
        store = store.resolve()
        path = cls._path(store)
        try:
            note = cls(**json.loads(path.read_bytes()))
            # A copy of the note came with a copy of the store, and the original may be running.
            ours = note.store == str(store) and path.stat().st_uid == os.getuid()
            return note if ours and note._is_sound() else None
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError) as error:
            logger.warning("Ignoring %s, which is no record of jobs: %s", path, error)
            return None

    def save(self) -> None:
        path = self._path(Path(self.store))
        draft = path.with_name(path.name + ".new")
        draft.write_text(json.dumps(asdict(self)))
        os.replace(draft, path)

    def remove(self) -> None:
        self._path(Path(self.store)).unlink(missing_ok=True)

    def _is_sound(self) -> bool:
        """An edited note must not make us cancel other jobs."""
        return self.kind in BATCH_KINDS and re.fullmatch(r".+-[0-9a-f]{8}", self.tag) is not None

    @classmethod
    def _path(cls, store: Path) -> Path:
        return store.parent / f".{store.name}.{cls.SUFFIX}"


@dataclass
class Record(Note):
    """The workers' jobs. `tag` is also the last part of `folder`, which has their keys and logs."""

    SUFFIX = "jobs"

    folder: str
    ids: list[str] = field(default_factory=list)
    clusters: list[str] = field(default_factory=list)

    def clear(self, *, keep_logs: bool = False) -> None:
        """Cancel the jobs and remove their files. If that fails, the record stays for next time."""
        Path(self.folder, KEYS_FILE).unlink(missing_ok=True)
        try:
            queue_for(self.kind, self.tag, self.clusters).cancel_all(self.ids)
        except ClusterError as error:
            logger.warning("The jobs named %s may still be queued: %s", self.tag, error)
            return
        if not keep_logs or not any(Path(self.folder).glob("*")):
            shutil.rmtree(self.folder, ignore_errors=True)
        self.remove()

    def _is_sound(self) -> bool:
        return super()._is_sound() and Path(self.folder).name == self.tag  # It will be removed.


def cancel_leftovers(store: Path) -> None:
    """Cancel the jobs that a killed driver of `store` left behind. Hold the store's lock."""
    if record := Record.find(store):
        logger.info("Cancelling the jobs named %s, left by an earlier run", record.tag)
        record.clear()

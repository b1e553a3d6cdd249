"""A note beside the store of the jobs that work for it, for the day the driver is killed."""

import json
import logging
import os
import re
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ...errors import ClusterError
from ...node.arguments import KEYS_FILE
from ...settings.options import BATCH_KINDS
from . import queue_for

logger = logging.getLogger(__name__)


@dataclass
class Record:
    """`tag` names the jobs, and is the last part of `folder`, which holds their keys and logs."""

    store: str
    kind: str
    tag: str
    folder: str
    ids: list[str] = field(default_factory=list)

    def save(self) -> None:
        path = _record_path(Path(self.store))
        draft = path.with_name(path.name + ".new")
        draft.write_text(json.dumps(asdict(self)))
        os.replace(draft, path)

    def clear(self, *, keep_logs: bool = False) -> None:
        """Cancel the jobs and remove their files. If that fails, the record stays for next time."""
        Path(self.folder, KEYS_FILE).unlink(missing_ok=True)
        try:
            queue_for(self.kind, self.tag).cancel_all(self.ids)
        except ClusterError as error:
            logger.warning("The jobs named %s may still be queued: %s", self.tag, error)
            return
        if not keep_logs or not any(Path(self.folder).glob("*")):
            shutil.rmtree(self.folder, ignore_errors=True)
        _record_path(Path(self.store)).unlink(missing_ok=True)


def cancel_leftovers(store: Path) -> None:
    """Cancel the jobs that a killed driver of `store` left behind. Hold the store's lock."""
    store = store.resolve()
    path = _record_path(store)
    try:
        record = Record(**json.loads(path.read_bytes()))
        # A copy of the record came with a copy of the store, and the original may be running.
        ours = record.store == str(store) and path.stat().st_uid == os.getuid()
        if not ours or not _is_sound(record):
            return
    except (FileNotFoundError, NotADirectoryError):
        return
    except (OSError, ValueError, TypeError) as error:
        logger.warning("Ignoring %s, which is no record of jobs: %s", path, error)
        return
    logger.info("Cancelling the jobs named %s, left by an earlier run", record.tag)
    record.clear()


def _is_sound(record: Record) -> bool:
    """An edited record must not make us cancel other jobs or remove some other folder."""
    return (
        record.kind in BATCH_KINDS
        and re.fullmatch(r".+-[0-9a-f]{8}", record.tag) is not None
        and Path(record.folder).name == record.tag
    )


def _record_path(store: Path) -> Path:
    return store.parent / f".{store.name}.jobs"

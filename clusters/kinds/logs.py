"""The end of a log, for an error message."""

import os
import re
import textwrap
from pathlib import Path
from typing import IO

_TAIL_BYTES = 4000
_TAIL_LINES = 15


def tail(log: IO[bytes]) -> str:
    log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL_BYTES))
    lines = log.read().decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
    return textwrap.indent("\n".join(lines) or "(empty)", "    ")


def job_log(folder: Path, job_name: str, job_id: str) -> str:
    """Each batch system names logs in its own way, but always with the job's id."""
    endings = []
    for path in sorted(folder.glob(f"*{job_id}*")):
        if job_id in re.findall(r"\d+", path.name.replace(job_name, "")):
            with path.open("rb") as log:
                endings.append(f"The end of {path}:\n{tail(log)}")
    return "\n".join(endings) or (
        f"It left no log in {folder}. If the compute nodes cannot write there, set "
        "`shared_temp_directory` and `log_directory` to a folder where they can."
    )

"""`bregsweep check`."""

import time
from contextlib import closing
from pathlib import Path

from ..sweep.spec.source import asks_for_mpi, cluster_settings, read_source
from .messages import FAILED, on_first_rank, say

_STYLES = {"ok": "green", "note": "yellow", "failed": "bold red"}
_SECONDS_BEFORE_TELLING = 5


def check_command(site: str, folder: Path) -> int:
    return on_first_rank(asks_for_mpi(site), lambda: _check(site, folder))


def _check(site: str, folder: Path) -> int:
    from ..sweep.site.trial import try_site

    settings, began, told = cluster_settings(read_source({}), site, None), time.monotonic(), set()

    def waiting(reason: str) -> None:
        if reason not in told and time.monotonic() - began > _SECONDS_BEFORE_TELLING:
            told.add(reason)
            say(f"{'':8}{reason}", "dim")
        time.sleep(0.2)

    say(f"Trying one worker for {settings.describe()}.")
    failed = False
    with closing(try_site(settings, folder, waiting)) as findings:
        for verdict, topic, text in findings:
            say(f"{verdict:<8}{topic:<12}{text}", _STYLES[verdict])
            failed |= verdict == "failed"
    say("A sweep would not work." if failed else "A sweep would work.", "bold")
    return FAILED if failed else 0

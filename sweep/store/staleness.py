"""What a user is told about stale runs."""

import os
from collections.abc import Iterator
from pathlib import Path

from ...common.words import counted
from ..errors import StoreError
from .matching import Match
from .replaced import next_replaced

_MOST_REASONS = 10


def _shown(path: Path) -> Path:
    return path.relative_to(os.getcwd()) if path.is_relative_to(os.getcwd()) else path


def _count(matches: list[Match]) -> int:
    return sum(int(match.stale.sum()) for match in matches)


def _stale(runs: int) -> str:
    return f"{counted(runs, 'stored run')} {'is' if runs == 1 else 'are'} stale"


def _reasons(matches: list[Match]) -> list[str]:
    lines = [
        f"  {match.frame.name}, {counted(int(change.runs.sum()), 'run')}: {change.reason}"
        for match in matches
        for change in match.changes
    ]
    more = len(lines) - _MOST_REASONS
    return lines[:_MOST_REASONS] + [f"  and {counted(more, 'more change')}"] * (more > 0)


def refusal(store: Path, matches: list[Match], how_to_update: str) -> StoreError:
    is_of_code = any(change.is_of_code for match in matches for change in match.changes)
    runs = _count(matches)
    them, they_are = ("it", "It is") if runs == 1 else ("them", "They are")
    lines = [
        f"{_shown(store)}: {_stale(runs)}. Nothing was changed. To compute {them} again:",
        f"  {how_to_update}",
        f"That moves {them} to {_shown(next_replaced(store))}. {they_are} stale because:",
        *_reasons(matches),
        "You may instead undo the change, give the experiment a new name, or write to another "
        "store with -o."
        + " If an edit alters no finished run, say so with --accept-code-change."
        * is_of_code,
    ]
    return StoreError("\n".join(lines))


def notices(store: Path, matches: list[Match], how_to_update: str) -> Iterator[str]:
    """Before a sweep that is not refused."""
    if any(match.changes for match in matches):
        runs = _count(matches)
        fate = "As a failure, it is dropped" if runs == 1 else "As failures, they are dropped"
        if any(match.replaces for match in matches):
            fate = f"{'It moves' if runs == 1 else 'They move'} to {_shown(next_replaced(store))}"
        yield "\n".join([f"{_stale(runs)}. {fate}.", *_reasons(matches)])
    for match in matches:
        for change in match.lacking:
            runs = int(change.runs.sum())
            yield (
                f"{match.frame.name}: {change.reason} for {counted(runs, 'stored run')}. "
                f"To compute {'that run' if runs == 1 else 'them'} again with it: {how_to_update}"
            )

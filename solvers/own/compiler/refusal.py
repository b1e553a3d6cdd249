"""Why a user's code is not compiled."""

from pathlib import Path
from typing import NamedTuple

_SOLVERS = str(Path(__file__).parents[2])


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.line}"


def is_ours(file: str) -> bool:
    return file.startswith(_SOLVERS)


class Refusal(Exception):
    """`reason` is a sentence without its full stop."""

    def __init__(self, place: Place, reason: str, in_mid_run: bool = False) -> None:
        super().__init__(place, reason, in_mid_run)
        self.place, self.reason, self.in_mid_run = place, reason, in_mid_run

    @property
    def notice(self) -> str:
        return (
            f"{self.place}: {self.reason}. So this runs as Python, and its seconds cannot be "
            "compared with those of compiled runs."
        )

    def from_call_at(self, place: Place) -> "Refusal":
        """A line of ours would tell the user nothing, so blame the line that led there."""
        return Refusal(place, self.reason) if is_ours(self.place.file) else self

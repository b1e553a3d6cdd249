"""What a first run loses to compiling."""

import statistics
from pathlib import Path

from .measuring import command, show

_TURNS = 3


def _cold_and_warm(folder: Path, spec: str, workers: int) -> tuple[float, float]:
    cold, warm = (
        command("run", spec, "--workers", workers, "-o", folder / name, cache=folder / "cache")
        for name in ("cold", "warm")
    )
    return cold.seconds, warm.seconds


def measure(folder: Path) -> None:
    cases = ("quick", 2), ("quick", 8), ("baselines", 2)
    turns = [
        [_cold_and_warm(folder / f"{turn}-{k}", *case) for k, case in enumerate(cases)]
        for turn in range(_TURNS)
    ]
    quick, crowded, baselines = (
        [statistics.median(seconds) for seconds in zip(*case, strict=True)]
        for case in zip(*turns, strict=True)
    )
    show("quick, warm cache", quick[1], "s", most=10)
    for name, (cold, warm) in ("quick", quick), ("baselines", baselines):
        show(f"{name}, cold over warm ({cold:.1f} of {warm:.1f} s)", cold / warm, "ratio", most=3)
    by_two, by_eight = quick[0] - quick[1], crowded[0] - crowded[1]
    what = f"lost with 8 workers over 2 ({by_eight:.1f} of {by_two:.1f} s)"
    show(what, by_eight / by_two, "ratio", most=1.3)

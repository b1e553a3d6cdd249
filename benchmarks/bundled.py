"""The bundled specs, on two workers."""

import time
from pathlib import Path

from bregsweep.sweep import open_store
from bregsweep.sweep.driver import Sweep
from bregsweep.sweep.progress import Listener, Tally
from bregsweep.sweep.spec.checking import check_spec
from bregsweep.sweep.spec.source import BUNDLED, SpecLike, cluster_settings, read_source

from .measuring import command, show
from .plain_loop import step_seconds


class Recorder(Listener):
    """Notes the time, the driver's CPU time and the tally whenever runs have come in."""

    def __init__(self) -> None:
        self.marks: list[tuple[float, float, int, float]] = []

    def advanced(self, tally: Tally) -> None:
        if tally.done > (self.marks[-1][2] if self.marks else 0):
            now = time.perf_counter(), time.process_time()
            self.marks.append((*now, tally.done, tally.busy_seconds))


def record(spec: SpecLike, store: Path) -> list[tuple[float, float, int, float]]:
    source, recorder = read_source(spec), Recorder()
    Sweep(check_spec(source), store, cluster_settings(source, None, 2)).run(recorder)
    return recorder.marks


def paper(folder: Path) -> None:
    bare_spec = folder / "bare.toml"
    bare_spec.write_text("theory = false\n" + BUNDLED["paper"].read_text())
    cold, warm, bare = (
        command(
            "run",
            spec,
            "--workers",
            2,
            "-o",
            folder / name,
            cache=folder / "cache",
            memory=name == "cold",
        )
        for spec, name in (("paper", "cold"), ("paper", "warm"), (bare_spec, "bare"))
    )
    show("paper, cold cache", cold.seconds, "s", most=180)
    show("paper, memory of all processes", cold.total, "MB", most=2000)
    show("paper, warm cache", warm.seconds, "s", most=60)
    show("time that the theory adds", 100 * (warm.seconds / bare.seconds - 1), "%", most=50)
    show("its report", command("report", folder / "warm").seconds, "s", most=20)

    command("run", "paper", "--workers", 2, "-o", folder / "fills the usual cache")
    marks = record("paper", folder / "watched")
    (began, _, _, before), (ended, _, _, busy) = marks[0], marks[-1]
    show(
        "workers busy, from the first result on",
        50 * (busy - before) / (ended - began),
        "%",
        least=90,
    )
    show("tail: from the last but one result to the last", ended - marks[-2][0], "s")

    plain = 0.0
    for node in open_store(folder / "warm").children.values():
        steps = node["iterations"].sum(
            [d for d in node["status"].dims if d not in ("problem_size", "solver")]
        )
        for (size, solver), count in steps.to_series().items():
            n, d = map(int, size.split("x"))
            plain += count * step_seconds(node.attrs["family"], (n, d), solver) / 2
    show(
        f"paper over a plain NumPy loop on 2 cores (estimate: {plain:.0f} s)",
        warm.seconds / plain,
        "ratio",
    )


def field(folder: Path) -> None:
    for name in "literature", "noise", "tomography":
        _, warm = (command("run", name, "--workers", 2, "-o", folder / f"{name}{k}") for k in "12")
        show(f"{name}, warm cache", warm.seconds, "s", most=120)

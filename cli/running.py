"""`bregsweep run`."""

import importlib
import shlex
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ..clusters import Settings, SettingsError, start_ahead
from ..common.words import counted
from ..sweep.errors import SpecError
from ..sweep.progress import Tally
from ..sweep.spec.source import Source, asks_for_mpi, cluster_settings, is_stream, read_source
from .messages import FAILED, console, on_first_rank, say
from .progress import Display

if TYPE_CHECKING:
    from ..sweep.driver import Sweep

RESUME = "Finished runs are stored. To resume, run the same command again."
_FEW_RUNS = 100_000


@dataclass(frozen=True)
class Request:
    spec: str
    store: Path | None
    workers: int | None
    cluster: str | None
    dry_run: bool
    retry_failed: bool
    accept_code_change: bool
    update: bool = False
    experiments: list[str] | None = None
    part: str | None = None
    command: str = "run"

    def flags(self) -> list[str]:
        """Those that say what is to be done and where, as they would be typed."""
        values = [
            ("--output", self.store),
            ("--cluster", self.cluster),
            ("--workers", self.workers),
        ]
        values += [("--part", self.part), *(("--experiment", k) for k in self.experiments or ())]
        return [
            *(f"{flag}={value}" for flag, value in values if value),
            *["--retry-failed"] * self.retry_failed,
            *["--accept-code-change"] * self.accept_code_change,
            *["--update"] * self.update,
        ]

    @cached_property
    def source(self) -> Source:
        return read_source(self.spec)

    @cached_property
    def settings(self) -> Settings:
        return cluster_settings(self.source, self.cluster, self.workers)

    def prepare(self) -> "tuple[Sweep, Settings, Path]":
        """The checked sweep, where it runs, and the store's name as the user knows it."""
        from ..sweep.driver import Sweep, store_path
        from ..sweep.parts import Part
        from ..sweep.spec.checking import check_spec
        from ..sweep.store.matching import Options
        from .data_files import show_files

        source = self.source
        try:
            settings = self.settings
        except SettingsError as error:
            raise SpecError([*_spec_problems(source), *error.problems]) from None
        part = None if self.part is None else Part.read(self.part)
        spec = check_spec(source).share(self.experiments or (), part)
        # Parts run side by side, and a store has one writer.
        name = f"{source.name}-part-{part.number}-of-{part.of}" if part else source.name
        shown = self.store or Path(f"{name}.zarr")
        show_files(spec, every=self.dry_run)
        options = Options(self.retry_failed, self.accept_code_change, self.update)
        update = ["bregsweep", self.command, self.spec, *replace(self, update=True).flags()]
        sweep = Sweep(spec, store_path(shown), settings, None, options, shlex.join(update))
        return sweep, settings, shown


class _Foreground(Display):
    def advanced(self, tally: Tally) -> None:
        super().advanced(tally)
        # The closing table's libraries take a while. While one worker compiles, others wait.
        if tally.compiling and tally.total <= _FEW_RUNS:
            importlib.import_module("..analysis.topics.study", __package__)


def run_command(request: Request) -> int:
    source = None
    # Every MPI rank gets here. A pipe reaches only the first, which also tells of any error.
    if not request.cluster and not is_stream(request.spec):
        with suppress(SpecError, OSError):
            source = request.source
    return on_first_rank(asks_for_mpi(request.cluster, source), lambda: _run(request), RESUME)


def _spec_problems(source: Source) -> list[str]:
    from ..sweep.spec.checking import check_spec

    try:
        check_spec(source)
    except SpecError as error:
        return error.problems
    return []


def _run(request: Request) -> int:
    began = time.monotonic()
    if request.dry_run:
        describe(*request.prepare())
        return 0
    with ExitStack() as stack:
        # An update will have work to do, so its workers load while this process does.
        with suppress(SettingsError):
            if request.update:
                preload = "bregsweep.sweep.execution.worker"
                stack.enter_context(start_ahead(request.settings, preload))
        sweep, _, shown = request.prepare()
        tally = sweep.run(stack.enter_context(_Foreground()))
    return conclude(sweep, tally, shown, began)


def conclude(sweep: "Sweep", tally: Tally, shown: Path, began: float) -> int:
    from .results import print_summary
    from .status import show_failures

    name = shlex.quote(str(shown))
    # The table of a large store takes longer than a resume with nothing to do should.
    if tally.total or sweep.spec.runs <= _FEW_RUNS:
        print_summary(shown, console)
    if tally.failed:
        show_failures(sweep.store)
    if tally.total:
        say(f"\nCarried out {counted(tally.done, 'run')} in {time.monotonic() - began:.1f} s.")
    say(f"Results are in {name}. Next: `bregsweep report {name}`.")
    return FAILED if tally.failed else 0


def describe(sweep: "Sweep", settings: Settings, store: Path) -> None:
    from ..solvers.run import iteration_grid
    from ..sweep.driver import cautions_before
    from ..sweep.sizing import instance_bytes, most_unknowns
    from ..sweep.spec.checking import WORKER_BASE_BYTES, format_bytes

    _, matches = sweep.plan()
    disk = 0
    for experiment, match in zip(sweep.spec.experiments, matches, strict=True):
        factors = " × ".join(f"{len(v):,} {k}" for k, v in experiment.axes.items() if len(v) > 1)
        needed = instance_bytes(experiment)[0]
        memory = format_bytes(needed) if needed else "unknown memory"
        say(
            f"{experiment.name}: {counted(experiment.runs, 'run')}"
            + (f" ({factors})" if factors else "")
            + f", {int(match.to_do.sum()):,} to do, {memory} for its largest instance"
        )
        disk += experiment.runs * (20 * iteration_grid(experiment.settings["max_iter"]).size + 280)
        if experiment.settings["keep_x"]:
            disk += experiment.runs * 8 * (most_unknowns(experiment) or 0)
            if not most_unknowns(experiment):
                say(f"{experiment.name}: keep_x adds 8 bytes an unknown a run, not counted below")
    for text in *sweep.notices(matches), *cautions_before(matches):
        say(text, "yellow")
    to_do = sum(int(match.to_do.sum()) for match in matches)
    peak = WORKER_BASE_BYTES + max(instance_bytes(e)[0] for e in sweep.spec.experiments)
    say(f"In all {counted(sweep.spec.runs, 'run')}, {to_do:,} to do, on {settings.describe()}.")
    say(
        f"Memory: about {format_bytes(peak)} a worker. "
        f"Disk: at most {format_bytes(disk)} in {store}."
    )
    if script := settings.job_script():
        say(f"\nThe job script:\n\n{script}")

"""A whole sweep: check the spec against the store, get a cluster, and do what is missing."""

import os
import shlex
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..clusters import Cluster, ClusterError, Settings, attach, cancel_leftovers, open_cluster
from ..clusters.kinds.batch.chain import Chain
from ..clusters.kinds.batch.queue import patiently
from ..common.signals import signals_noted
from .errors import Interrupted, StoreError
from .execution.backlog import Backlog
from .execution.collecting import Collector
from .experiment import Spec
from .progress import Listener, Tally
from .provenance import describe_release, release
from .spec.cautions import cautions
from .spec.checking import check_memory
from .store import staleness
from .store.catalogue import Catalogue
from .store.lock import locked
from .store.matching import Match, Options, match
from .store.writer import StoreWriter

_RUNS_A_FLUSH = 20_000


@dataclass(frozen=True)
class Sweep:
    """A spec, where its results go and where it runs: on `client` if given, else by `settings`."""

    spec: Spec
    store: Path
    settings: Settings | None = None
    client: Any = None
    options: Options = field(default_factory=Options)
    how_to_update: str = "run(..., update=True)"

    def plan(self) -> tuple[Catalogue, list[Match]]:
        """What a run would do, or why it would be refused. Changes nothing."""
        check_memory(self.spec, self._worker_memory())
        catalogue = Catalogue(self.store, may_be_new=True)
        matches = match(self.spec, catalogue, self.options)
        if not self.options.update and any(one.replaces for one in matches):
            raise staleness.refusal(self.store, matches, self.how_to_update)
        return catalogue, matches

    def notices(self, matches: list[Match]) -> Iterator[str]:
        """Which stored runs are done again and why, and which only an update would."""
        return staleness.notices(self.store, matches, self.how_to_update)

    def _worker_memory(self) -> float | None:
        if self.settings:
            return self.settings.worker_memory()
        return attach(self.client).worker_memory()

    def run(self, listener: Listener) -> Tally:
        """Do every missing run. The tally's `failed` includes the spec's earlier failures."""
        cluster: AbstractContextManager[Cluster] | None = None
        if self.settings is None:
            cluster = nullcontext(attach(self.client))
        if not (self.store / "zarr.json").exists():
            self.plan()  # refuse a foreign folder before leaving a lock file beside it
        shared_tag = self.settings.shared_tag if self.settings else None
        if not shared_tag:
            try:
                refuse_if_submitted(self.store)
            except ClusterError as error:  # If one is queued, its driver will wait for this one.
                listener.notice(f"Cannot ask whether a submitted sweep is still queued: {error}")
        with locked(self.store, listener.notice) as lease:
            cancel_leftovers(self.store, but=shared_tag)
            catalogue, matches = self.plan()
            tally = Tally(sum(int(m.to_do.sum()) for m in matches))
            tally.failed = sum(m.failed for m in matches)
            place = self.settings.describe() if self.settings else "the given client"
            for text in self.notices(matches):
                listener.notice(text)
            listener.started(tally.total, sum(m.wanted for m in matches), place)
            if tally.total:
                self._point_out_releases(catalogue, listener)
                for text in cautions_before(matches):
                    listener.notice(text)
            writer = StoreWriter(catalogue, lease)
            if not tally.total:
                writer.prepare(self.spec, matches, place)
                return tally

            if self.settings:
                cluster = open_cluster(self.settings, self.store)
            assert cluster
            # While results are in memory, a signal only asks the loop to stop.
            with cluster as running, signals_noted() as signals:
                from .execution.dispatch import Dispatcher

                waiting = (one for one in matches if one.to_do.any())
                backlogs = [Backlog(m.experiment, m.to_do.copy(), m.chunks) for m in waiting]
                collector = Collector(writer, tally, listener)
                dispatcher = Dispatcher(running, backlogs, collector, listener)
                with dispatcher.started():
                    writer.prepare(self.spec, matches, place)  # while the workers load
                    if shared_tag and self.options.retry_failed:
                        _make_pending(writer, matches)
                    listener.prepared()
                    try:
                        dispatcher.run(lambda: bool(signals))
                    finally:
                        writer.finish(tally.done)
                listener.advanced(tally)
            if signals:
                raise Interrupted(signals[0])
        return tally

    def _point_out_releases(self, catalogue: Catalogue, listener: Listener) -> None:
        makers = map(describe_release, catalogue.attributes["environments"].values())
        if others := sorted(set(makers) - {describe_release(release())}):
            listener.notice(
                f"This is {describe_release(release())}, and stored runs are from "
                f"{', '.join(others)}. The variable `environment` tells them apart."
            )


def refuse_if_submitted(store: Path, *, even_if_ended: bool = False) -> None:
    """Raises ClusterError if SLURM cannot be asked."""
    chain = Chain.find(store)
    if chain and (even_if_ended or not chain.verdict) and patiently(chain.jobs):
        shown = store.relative_to(os.getcwd()) if store.is_relative_to(os.getcwd()) else store
        raise StoreError(
            f"{shown}: a sweep is already submitted for this store. Wait for it, or end it with "
            f"`bregsweep cancel {shlex.quote(str(shown))}`."
        )


def _make_pending(writer: StoreWriter, matches: list[Match]) -> None:
    """So that later drivers can tell the runs still to be retried from those that failed again."""
    for one in matches:
        name = one.frame.name
        cells = np.flatnonzero(one.to_do & (writer.catalogue.values(name, "status") != 0))
        for start in range(0, cells.size, _RUNS_A_FLUSH):
            some = cells[start : start + _RUNS_A_FLUSH]
            writer.add(name, some, {"status": np.zeros(some.size, np.uint8)})
            writer.flush()


def cautions_before(matches: list[Match]) -> Iterator[str]:
    """What the author of a spec should hear before its runs."""
    for one in (m for m in matches if m.to_do.any()):
        for text in cautions(one.experiment, one.stored.axes if one.stored else {}):
            yield f"{one.experiment.name}: {text}"


def store_path(store: str | PathLike[str]) -> Path:
    """One spelling for each store, so that its lock and its jobs are found again."""
    return Path(store).expanduser().resolve()

"""An experiment's runs, read a block at a time so that memory does not grow with the curves."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...common.names import free_name
from ...sweep import context
from .labels import order, sort_axes, spread_over
from .medians import Array
from .problem import noise_level

Runs = xr.Dataset | xr.DataTree
Columns = dict[str, Array]

SMALL_BYTES = 50_000_000
BLOCK_VALUES = 2_000_000  # of one variable in one block
_FULL_VARIABLES = 2  # a block of more variables holds fewer runs
PARAMETER = " (parameter)"  # after an axis that has a variable's name


def flag_codes(variable: xr.DataArray | xr.Variable) -> dict[str, int]:
    """The code of each meaning, from the variable's CF attributes."""
    meanings = variable.attrs["flag_meanings"].split()
    return dict(zip(meanings, map(int, variable.attrs["flag_values"]), strict=True))


@dataclass(frozen=True)
class Block:
    """Loaded runs, shaped (..., solver, seed[, iteration]), with pending cells blanked.

    Besides the variables asked for it has ``status``, and the spec's ``noise level``.
    """

    arrays: Mapping[str, Array]
    codes: Mapping[str, Mapping[str, int]]
    grid: Array
    """The iterations at which the curves were recorded."""

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def flagged(self, name: str, *meanings: str) -> Array:
        codes = [self.codes[name][meaning] for meaning in meanings]
        return np.isin(self[name], codes) & self.finished

    @property
    def finished(self) -> Array:
        return np.not_equal(self["status"], self.codes["status"]["pending"])

    def of_solver(self, index: int) -> "Block":
        axis = self["status"].ndim - 2
        arrays = {name: values.take(index, axis) for name, values in self.arrays.items()}
        return replace(self, arrays=arrays)

    def cost(self, name: str) -> Array:
        """A cost to converge: infinite for a run that ended any other way."""
        never = np.where(self.finished, np.inf, np.nan)
        return np.where(self.flagged("status", "converged"), self[name], never)


class RunGrid:
    """One group of a store, or a selection from it, with its dimensions in a known order."""

    def __init__(self, runs: Runs) -> None:
        data = runs.to_dataset() if isinstance(runs, xr.DataTree) else runs
        if "status" not in data:
            raise ValueError(
                "runs has no variable 'status': pass one experiment of a store, such as "
                "tree['name'] or xarray.open_zarr(store, group='name')"
            )
        known = context.context_of(runs.root) if isinstance(runs, xr.DataTree) else {}
        data = data.assign_attrs(data.encoding.get(context.KEY, known) | data.attrs)
        # The writer stores status last, so whatever is read after it is whole.
        data = data.assign(status=data["status"].variable.compute())
        of_runs = set(data["status"].dims)
        per_run = [name for name in data.data_vars if of_runs <= set(data.variables[name].dims)]
        # Last iterates can be huge, so they are set apart from whatever may be loaded whole.
        kept_x = [
            name for name in per_run if set(data.variables[name].dims) - {*of_runs, "iteration"}
        ]
        self.iterates = data[kept_x[0]] if kept_x else None
        data = data[[name for name in per_run if name not in kept_x]]
        for axis, stand_in in (("solver", "solver"), ("seed", 0)):
            if axis not in data.dims:
                data = data.expand_dims(axis if axis in data.coords else {axis: [stand_in]})
        if data["status"].size == 0:
            raise ValueError("runs is empty: the selection matches no run")
        self.axes = tuple(str(dim) for dim in data["status"].dims if dim not in ("solver", "seed"))
        self.dims = (*self.axes, "solver", "seed")
        in_order = all(
            data.variables[name].dims[: len(self.dims)] == self.dims for name in data.data_vars
        )
        self.data = data if in_order else data.transpose(*self.dims, ...)
        self.shape = self.data["status"].shape

    @property
    def is_small(self) -> bool:
        """Whether it may be read at once, but for its last iterates."""
        return self.data.nbytes <= SMALL_BYTES

    @property
    def runs(self) -> xr.Dataset:
        """The data with the last iterates, if the store kept them."""
        kept = self.iterates
        return self.data if kept is None else self.data.assign({kept.name: kept})

    def labels(self, axis: str) -> list[Any]:
        """The labels of an axis, sorted."""
        labels = self.data[axis].values.tolist()
        return [labels[position] for position in order(axis, labels)]

    @property
    def started_solvers(self) -> list[str]:
        """Those with a finished run, sorted."""
        started = self.finished.any(axis=-1).reshape(-1, self.shape[-2]).any(axis=0)
        names = set(self.data["solver"].values[started])
        return [solver for solver in self.labels("solver") if solver in names]

    @property
    def varying(self) -> list[str]:
        """The axes that tell one setting from another."""
        return [axis for axis in self.axes if self.data.sizes[axis] > 1]

    @property
    def fixed(self) -> dict[str, Any]:
        """The other axes, each with its only value."""
        return {axis: self.data[axis].item() for axis in self.axes if axis not in self.varying}

    def has(self, name: str) -> bool:
        """Older stores lack some variables, and may use their names for axes."""
        return name in self.data.data_vars

    def stored_name(self, name: str) -> str:
        return free_name(name, self.data.dims)

    def with_runs(self, columns: Columns) -> "RunGrid":
        """The same experiment with these values, one for each run, added or replaced."""
        variables = {
            name: (self.dims, values, self.data[name].attrs if self.has(name) else {})
            for name, values in columns.items()
        }
        return RunGrid(self.data.assign(variables))

    def only(self, kept: Array) -> "RunGrid":
        """The same experiment with all other runs pending, so that no result counts them."""
        status = self.data["status"]
        return self.with_runs({"status": np.where(kept, status, flag_codes(status)["pending"])})

    def on_shared_seeds(self, dims: Sequence[str]) -> "RunGrid":
        """Only the seeds that have finished for every label of `dims` that has any."""
        finished, along = self.finished, tuple(map(self.dims.index, dims))
        unstarted = ~finished.any(axis=-1, keepdims=True)
        return self.only(np.asarray((finished | unstarted).all(axis=along, keepdims=True)))

    @property
    def finished(self) -> Array:
        status = self.data.variables["status"]
        return np.asarray(status.values != flag_codes(status)["pending"])

    def load(self, names: Sequence[str], region: Mapping[str, Any] | None = None) -> Block:
        """Numbers come as float64, and as NaN for a variable that the store lacks."""
        stored = {name: self.stored_name(name) for name in ("status", *names)}
        loaded = self.data[[one for one in stored.values() if self.has(one)]].isel(region).compute()
        part = {name: loaded.variables[one] for name, one in stored.items() if self.has(one)}
        codes = {
            str(name): flag_codes(variable)
            for name, variable in part.items()
            if "flag_meanings" in variable.attrs
        }
        pending = part["status"].values == codes["status"]["pending"]
        grid = self.data["iteration"].values if "iteration" in self.data.dims else np.zeros(1, int)
        arrays = {
            name: np.full(pending.shape + grid.shape * name.endswith("_curve"), np.nan)
            for name in names
            if name not in part
        }
        for name, variable in part.items():
            values = variable.values
            if values.dtype.kind == "f":
                blank = pending[..., None] if "iteration" in variable.dims else pending
                values = np.where(blank, np.float64(np.nan), values)
            arrays[str(name)] = values
        arrays["noise level"] = spread_over(noise_level(loaded), part["status"]).values
        return Block(arrays, codes, grid)

    def blocks(
        self, names: Sequence[str], whole: Collection[str] = ()
    ) -> Iterator[tuple[tuple[slice, ...], Block]]:
        """Cover the grid with blocks, none of which splits a dimension in `whole`."""
        steps = self._block_shape(names, whole)
        starts = [range(0, size, step) for size, step in zip(self.shape, steps, strict=True)]
        for corner in itertools.product(*starts):
            region = tuple(slice(at, at + step) for at, step in zip(corner, steps, strict=True))
            yield region, self.load(names, dict(zip(self.dims, region, strict=True)))

    def _block_shape(self, names: Sequence[str], whole: Collection[str]) -> list[int]:
        stored = [self.data[name] for name in (*names, "status") if self.has(name)]
        widest = max(stored, key=lambda one: one.size)
        widths = [one.sizes.get("iteration", 1) for one in stored]
        budget = BLOCK_VALUES // max(*widths, sum(widths) // _FULL_VARIABLES)
        # Blocks are multiples of the stored chunks, so that no chunk is decompressed twice.
        stored_chunks = widest.encoding.get("preferred_chunks", {})
        chunks = widest.variable.chunksizes or {dim: (n,) for dim, n in stored_chunks.items()}
        least = [self.data.sizes[dim] if dim in whole else 1 for dim in self.dims]
        steps = [
            max(size, *chunks.get(dim, (1,))) for dim, size in zip(self.dims, least, strict=True)
        ]
        if math.prod(steps) > budget:
            steps = least
        for index in reversed(range(len(steps))):
            room = max(1, budget // math.prod(steps))
            steps[index] = min(self.shape[index], steps[index] * room)
        return steps

    def collect(
        self, names: Sequence[str], compute: Callable[[Block], Columns], whole: Collection[str]
    ) -> Columns:
        """Join the results of `compute`, which may resize the dimensions in `whole`."""
        columns: Columns = {}
        split = [dim not in whole for dim in self.dims]
        for region, block in self.blocks(names, whole):
            for name, values in compute(block).items():
                kept = [index for index in range(min(values.ndim, len(split))) if split[index]]
                if name not in columns:
                    shape = [self.shape[i] if i in kept else n for i, n in enumerate(values.shape)]
                    columns[name] = np.empty(shape, values.dtype)
                place = tuple(region[i] if i in kept else slice(None) for i in range(values.ndim))
                columns[name][place] = values
        return columns

    def table(self, columns: Columns, dims: Sequence[str]) -> xr.Dataset:
        """Label and sort arrays whose dimensions are `dims`."""
        coords = {
            name: coord.variable.compute()
            for name, coord in self.data.coords.items()
            if set(coord.dims) <= set(dims) and name != "iteration"
        }
        # Half of a result's variables are counts, and a result may have a million cells.
        variables = {
            self.stored_name(name): (dims, one.astype(np.int32) if one.dtype == np.int64 else one)
            for name, one in columns.items()
        }
        return sort_axes(xr.Dataset(variables, coords, self.data.attrs))

    def over_seeds(self, names: Sequence[str], reduce: Callable[[Block], Columns]) -> xr.Dataset:
        return self.table(self.collect(names, reduce, whole=["seed"]), self.dims[:-1])


def choose(argument: str, value: Any, allowed: Sequence[Any]) -> None:
    if value not in allowed:
        raise ValueError(f"{argument} must be one of {list(allowed)}, not {value!r}")


def experiments(tree: xr.DataTree) -> dict[str, RunGrid]:
    """A store's experiments in the spec's order, then those that the spec has since dropped."""
    named = [
        name for name in tree.attrs.get("spec", {}).get("experiments", {}) if name in tree.children
    ]
    names = [*named, *sorted(set(tree.children) - set(named))]
    known = context.context_of(tree)
    groups = {name: tree.children[name].to_dataset().assign_attrs(known) for name in names}
    return {name: RunGrid(_unclashed(runs)) for name, runs in groups.items()}


def _unclashed(runs: xr.Dataset) -> xr.Dataset:
    """Tables need these variables under their own names, so there the axis gives way."""
    for name in ("passes", "relative_error", "residual_floor", "error_floor"):
        if name in runs.dims and f"{name}_" in runs.data_vars:
            runs = runs.rename({name: f"{name}{PARAMETER}"}).rename({f"{name}_": name})
    return runs

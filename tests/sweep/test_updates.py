"""What is stale, what a user is told, and where the replaced runs go."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import sparse

from bregsweep.solvers import LinearSystem, solve
from bregsweep.sweep import StoreError, open_store, replay
from bregsweep.sweep.errors import WriteError
from support.disk import full_after
from support.inline import fill, planned
from support.sweeps import TINY, assert_same, bregsweep, load, times, write_spec

SOURCE = """from bregsweep.solvers import Step

class Mine(Step):
    def __init__(self, weight=1.0):
        self.weight = weight

    def advance(self, f, gradient, dual):
        return dual - 1.0 * self.weight * f / (gradient @ gradient) * gradient

def size(x): return {"size": abs(x).max()}
"""
KEYS = TINY | {"solver": ["nbk", "own.py:Mine"], "seeds": 3, "compile": False}


@pytest.fixture(autouse=True)
def edit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(SOURCE)
    return lambda old, new: Path("own.py").write_text(SOURCE.replace(old, new))


def go(keys, store="s.zarr", **options):
    return fill(store, {"e": keys}, **options)


def stale(keys):
    (match,) = planned("s.zarr", {"e": keys}, update=True).plan()[1]
    return match.stale


def test_the_refusal_gives_the_command_that_replaces_only_the_edited_steps_runs(edit):
    write_spec(Path("s.toml"), **KEYS)
    go(KEYS)
    before = load("s.zarr")
    edit("1.0 *", "0.5 *")
    refusal = bregsweep("run", "s.toml", "--workers", 1, code=2)
    assert refusal.splitlines()[:4] == [
        "error: s.zarr: 3 stored runs are stale. Nothing was changed. To compute them again:",
        "  bregsweep run s.toml --workers=1 --update",
        "That moves them to s-replaced/1.zarr. They are stale because:",
        "  e, 3 runs: the source of own.py:Mine has changed",
    ]
    assert bregsweep("run", "s.toml", "--workers", 1, "--dry-run", code=2) == refusal
    assert refusal.splitlines()[3] in bregsweep("run", "s.toml", "--update", "--dry-run")
    Path("site.toml").write_text('kind = "slurm"\ncores = 1\nmemory = "2GB"\nwalltime = "00:10:00"')
    submit = "submit", "s.toml", "--cluster=site.toml", "--part=1/2", "-o", "s.zarr", "--dry-run"
    assert "1 to do" in bregsweep(*submit, "--update")
    assert not Path("s-replaced").exists()

    assert "3 runs to do (3 already stored)" in bregsweep(*refusal.splitlines()[1].split()[1:])
    after, replaced = load("s.zarr"), load("s-replaced/1.zarr")
    xr.testing.assert_equal(after.sel(solver="nbk"), before.sel(solver="nbk"))
    xr.testing.assert_equal(replaced, before.sel(solver=["own.py:Mine"]))
    assert (after.residual != before.residual).sel(solver="own.py:Mine").all()
    assert "3/3 runs done" in bregsweep("status", "s-replaced/1.zarr")
    assert "\nMine " in bregsweep("rates", "s-replaced/1.zarr")
    edit("", "")
    assert replay("s-replaced/1.zarr", "e", seed=1).residual == replaced.residual.sel(seed=1)


def test_a_comment_needs_no_flag_and_an_accepted_change_stays_accepted(edit):
    go(KEYS)
    edit("class Mine", "# mine\nclass Mine")
    assert go(KEYS) == 0
    edit("1.0 *", "1 *")
    assert go(KEYS, accept_code_change=True, update=True) == go(KEYS, update=True) == 0
    assert not Path("s-replaced").exists()


@pytest.mark.slow
def test_a_changed_default_leaves_no_trace_and_costs_no_baseline(edit):
    go(KEYS)
    before = load("s.zarr")
    edit("weight=1.0", "weight=0.5")
    assert go(KEYS, update=True) == 3
    after = load("s.zarr")
    assert after.weight.values.tolist() == [0.5]
    np.testing.assert_array_equal(after.seconds.sel(solver="nbk"), before.seconds.sel(solver="nbk"))


def test_a_value_that_differs_at_each_import_is_no_change_but_data_read_there_is(edit):
    edit("1.0 *", "NOW / NOW *")
    Path("own.py").write_text("import time\nNOW = time.time()\n" + Path("own.py").read_text())
    go(KEYS)
    assert go(KEYS) == 0
    Path("own.py").write_text("K = len(open('k').read())\n" + SOURCE.replace("1.0 *", "1 / K *"))
    Path("k").write_text("a")
    go(KEYS, update=True)
    Path("k").write_text("ab")
    with pytest.raises(StoreError, match=r"3 runs: a value that own\.py:Mine reads has changed"):
        go(KEYS)


def test_a_run_that_ends_at_either_cap_is_stale_and_one_before_both_is_not():
    keys = TINY | {"solver": "nbk", "seeds": 12, "rtol": 1e-3, "max_iter": 10**4}
    go(keys)
    iterations = load("s.zarr").iterations.values
    cap = int(np.sort(iterations.ravel())[6])
    np.testing.assert_array_equal(stale(keys | {"max_iter": cap}), iterations >= cap)
    assert go(keys | {"max_iter": 10**5}) == 0  # with nothing stale, no flag is needed
    go(keys | {"max_iter": 10**5}, "new.zarr")
    assert_same(load("s.zarr"), load("new.zarr"))


def test_a_large_converged_run_has_the_same_theory_under_any_cap():
    d, caps = 200_000, (100, 10**6)
    A = sparse.eye_array(4, d, format="csr") + 0.3 * sparse.eye_array(4, d, k=1)
    keys = {
        "family": "linear_file",
        "matrix": A,
        "solver": "nbk",
        "max_iter": caps[0],
        "rtol": 1e-3,
    }
    go(keys)
    go(keys | {"max_iter": caps[1]}, "new.zarr")
    before, new = load("s.zarr"), load("new.zarr")
    assert before.iterations == new.iterations < caps[0]
    assert go(keys | {"max_iter": caps[1]}) == 0
    assert_same(load("s.zarr"), new)


def test_one_stale_run_is_spoken_of_in_the_singular(edit):
    keys = KEYS | {"solver": "own.py:Mine", "seeds": 1}
    go(keys)
    sweep = planned("s.zarr", {"e": keys | {"measure": "own.py:size"}})
    assert "for 1 stored run. To compute that run again" in next(sweep.notices(sweep.plan()[1]))
    edit("1.0 *", "0.5 *")
    with pytest.raises(StoreError, match=r"(?s)compute it again.*moves it to .* It is stale bec"):
        go(keys)
    sweep = planned("s.zarr", {"e": keys}, update=True)
    notice = next(sweep.notices(sweep.plan()[1]))
    assert notice.startswith("1 stored run is stale. It moves to s-replaced/1.zarr.")


@pytest.mark.slow
def test_a_new_measure_is_offered_and_a_changed_one_replaces_its_variables(edit):
    go(KEYS)
    keys = KEYS | {"measure": "own.py:size", "seeds": 4}
    sweep = planned("s.zarr", {"e": keys})
    assert list(sweep.notices(sweep.plan()[1])) == [
        "e: `measure` was not set for 6 stored runs. To compute them again with it: "
        "run(..., update=True)"
    ]
    assert (go(keys), go(keys, update=True)) == (2, 6)
    assert load("s.zarr")["size"].notnull().all()
    edit('"size"', '"largest"')
    assert go(keys, update=True) == 8
    assert {"size", "largest"} & set(load("s.zarr")) == {"largest"}
    assert not Path("s.zarr/e/size").exists()
    assert load("s-replaced/2.zarr")["size"].notnull().all()


@pytest.mark.slow
def test_stale_failures_are_done_again_without_a_flag(edit):
    edit("1.0 *", "undefined *")
    go(KEYS)
    edit("", "")
    assert go(KEYS) == 3
    assert (load("s.zarr").status != 6).all()
    assert not Path("s-replaced").exists()


def test_stale_runs_of_dropped_values_move_too():
    rng = np.random.default_rng(0)
    for name, shape in ("A", (9, 3)), ("b", 9), ("c", 9):
        np.save(f"{name}.npy", rng.standard_normal(shape))
    keys = {"family": "linear_file", "matrix": "A.npy", "solver": "nbk", "theory": False}
    keys |= {"max_iter": 9}
    go(keys | {"rhs": ["b.npy", "c.npy"]})
    np.save("b.npy", np.ones(9))
    assert stale(keys | {"rhs": "b.npy"}).ravel().tolist() == [True, False]
    np.save("A.npy", rng.standard_normal((9, 4)))
    assert go(keys | {"rhs": "b.npy"}, update=True) == 1
    assert load("s-replaced/1.zarr").rhs.values.tolist() == ["b.npy", "c.npy"]
    after = load("s.zarr")
    alone = solve(LinearSystem(np.load("A.npy"), np.ones(9)), max_iter=0)
    assert (after.d.item(), after.initial_residual.item()) == (4, alone.residual)


@pytest.mark.slow
def test_results_that_were_opened_before_an_update_are_never_read_as_the_new_ones(edit):
    go(KEYS)
    lazy, before = open_store("s.zarr"), load("s.zarr")
    go(KEYS | {"solver": ["nbk", "max_sample"]})
    np.testing.assert_array_equal(lazy["e"]["residual"], before.residual)
    edit("1.0 *", "0.5 *")
    go(KEYS, update=True)
    with pytest.raises(StoreError, match="updated since it was opened"):
        lazy["e"]["residual"].load()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.slow
def test_a_variable_that_xarray_added_is_carried_through_an_update(edit):
    go(KEYS)
    before = load("s.zarr")
    (2 * before.error).rename("twice").to_zarr("s.zarr", group="e", mode="a")
    edit("1.0 *", "0.5 *")
    assert go(KEYS, update=True) == 3
    after = load("s.zarr")
    xr.testing.assert_equal(after.twice, (2 * before.error).where(before.solver == "nbk"))


@pytest.mark.slow
def test_a_fault_at_any_write_of_an_update_loses_no_run_and_mixes_none(edit):
    go(KEYS, "start.zarr")
    old, keys = load("start.zarr"), KEYS | {"max_iter": 300}
    edit("1.0 *", "0.5 *")
    go(keys, "new.zarr")
    new, seen = load("new.zarr"), set()
    assert 0 < (old.iterations.sel(solver="nbk") < 200).sum() < 3
    for fatal in itertools.count(0, 41):
        for folder in "s.zarr", "s-replaced":
            shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree("start.zarr", "s.zarr")
        with full_after(fatal):
            try:
                go(keys, update=True)
                break
            except WriteError:
                pass
        torn = load("s.zarr")
        seen.add(torn.attrs["max_iter"])
        assert_same(torn, old if torn.attrs["max_iter"] == 200 else new, ["environment"])
        assert times(old) <= times(torn, *map(load, Path().glob("s-replaced/[0-9]*")))
        go(keys, update=True)
        assert load("s.zarr").status.all()
        assert_same(load("s.zarr"), new, ["environment"])
        assert times(old) <= times(*map(load, ["s.zarr", *Path().glob("s-replaced/*")]))
        assert not list(Path("s.zarr").glob("e/*/[0-9]*"))
    assert seen == {200, 300}

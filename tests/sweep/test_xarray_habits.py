"""Variables that users save into a store with xarray, and what that call does to the store."""

import itertools
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from bregsweep.analysis import summarize
from bregsweep.sweep import StoreError, merge, open_store
from bregsweep.sweep.store import writer
from bregsweep.sweep.store.survey import survey
from support.disk import full_after
from support.inline import fill
from support.sweeps import TINY, assert_same, load

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

KEYS = TINY | {"solver": "rnbk", "sigma": [1.0, 0.5, 0.75], "seeds": 2, "rtol": 0.1}


def go(store="s.zarr", update=False, **keys):
    return fill(store, {"e": KEYS | keys}, update=update)


def save(data, **options):
    data.to_zarr("s.zarr", **{"group": "e", "mode": "a"} | options)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    go(store := tmp_path_factory.mktemp("habits") / "s.zarr")
    return store


@pytest.fixture
def runs(first, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(first, "s.zarr")
    return load("s.zarr")


def derived(runs):
    return xr.Dataset(
        {
            "twice": 2 * runs.error,
            "is_slow": runs.iterations > runs.iterations.median(),
            "count": runs.iterations.astype(int).T,
            "typical": runs.error.median("seed"),
            "squares": runs.residual_curve**2,
            "spread": runs.error.quantile([0.25, 0.75], "sigma"),
            "word": runs.sigma.astype(str).astype(object),
            "total": 7,
        },
        attrs={"note": "mine", "tol": 5},
    )


def assert_kept(mine, stored):
    """With its values at its own labels, and a gap at all others."""
    for name, array in mine.items():
        labels = {axis: stored[axis].values for axis in array.dims}
        expected = array.reindex(labels, fill_value="" if name == "word" else np.nan)
        np.testing.assert_array_equal(stored[name].values, expected.values, name)


@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.slow
def test_a_users_variables_are_kept_through_growth(runs, consolidated):
    save(mine := derived(runs), consolidated=consolidated)
    assert open_store("s.zarr")["e"].attrs == runs.attrs | {"note": "mine"}
    assert go(seeds=3, sigma=[1.0, 0.25]) == 4
    grown = load("s.zarr")
    assert_kept(mine, grown)
    assert_same(runs, grown)
    assert grown.attrs == runs.attrs | {"note": "mine"}
    xr.testing.assert_equal(xr.open_zarr("s.zarr/e", consolidated=False), grown)


@pytest.mark.slow
def test_an_update_blanks_what_was_derived_from_stale_runs_and_keeps_it_with_them(runs):
    save(mine := derived(runs))
    cap = int(runs.iterations.max())
    stale = runs.iterations >= cap
    assert stale.any("sigma").values.ravel().tolist() in ([True, False], [False, True])
    go(max_iter=cap, update=True)
    expected = {
        name: array.where(~stale.any(set(stale.dims) - set(array.dims)))
        for name, array in mine.drop_vars(["word", "total"]).items()
    }
    assert_kept(expected | {"total": mine.total}, load("s.zarr"))
    assert_kept(mine, load("s-replaced/1.zarr"))


def test_a_new_axis_of_noise_holds_them_at_level_zero(runs):
    save(mine := derived(runs))
    go(noise=[0.1, 0])
    grown = load("s.zarr")
    assert_kept(mine, grown.sel(noise=0))
    assert grown[["twice", "typical", "count"]].sel(noise=0.1).count().to_dataarray().sum() == 0


@pytest.mark.slow
def test_a_result_with_sorted_axes_does_not_relabel_the_runs(runs, caplog):
    def from_sorted(name, factor):
        save((factor * open_store("s.zarr")["e"]["error"]).rename(name))
        assert load("s.zarr").sigma.values.tolist() == [0.5, 0.75, 1]
        mine[name] = factor * runs.error
        assert_kept(mine, open_store("s.zarr")["e"].to_dataset().compute())
        assert_same(runs, open_store("s.zarr")["e"].to_dataset().compute())
        go()
        assert_kept(mine, load("s.zarr"))
        assert_same(runs, load("s.zarr"))

    mine = {}
    from_sorted("a", 2)
    from_sorted("b", 3)
    from_sorted("a", 4)
    assert "overwritten labels" in caplog.text

    save(open_store("s.zarr")["e"].to_dataset().compute().drop_vars("b"))
    assert go(seeds=3) == 3
    assert_kept(mine, load("s.zarr"))
    assert_same(runs, load("s.zarr"))


def test_reordered_labels_after_a_killed_run_are_not_guessed_at(runs, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(writer.StoreWriter, "finish", lambda self, _: self.flush())
        go(seeds=3)
    mine = (2 * open_store("s.zarr")["e"]["error"]).compute().rename("twice")
    save(mine)
    with pytest.raises(StoreError, match=r"reindex\({'sigma': \[1.0, 0.5, 0.75\]}\)"):
        go(seeds=3)
    save(mine.reindex({"sigma": [1.0, 0.5, 0.75]}))
    assert go(seeds=3) == 0
    assert_kept({"twice": 2 * load("s.zarr").error}, load("s.zarr"))


@pytest.mark.slow
def test_a_fault_at_any_write_of_the_mending_loses_nothing(runs):
    save((mine := derived(runs)[["twice", "is_slow"]]).sortby("sigma"))
    Path("s.zarr").rename("start.zarr")
    faults = 0
    for fatal in itertools.count(0, 23):
        shutil.rmtree("s.zarr", ignore_errors=True)
        shutil.copytree("start.zarr", "s.zarr")
        with full_after(fatal):
            try:
                go(seeds=3)
                break
            except OSError:
                faults += 1
        go(seeds=4)
        assert_kept(mine, load("s.zarr"))
        assert_same(runs, load("s.zarr"))
    assert faults > 3


@pytest.mark.parametrize("group", ["mine", "e/mine", None])
@pytest.mark.slow
def test_results_saved_beside_the_experiment_are_left_alone(runs, group):
    attributes = open_store("s.zarr").attrs
    save(mine := (2 * runs.error).rename("twice"), group=group)
    assert open_store("s.zarr").attrs == attributes
    assert go(seeds=3) == 3
    assert [one.name for one in survey(Path("s.zarr"))[0]] == [*open_store("s.zarr")] == ["e"]
    np.testing.assert_array_equal(load("s.zarr", group).twice, mine)


@pytest.mark.slow
def test_a_lazy_concat_of_two_stores_can_be_saved(runs):
    go("t.zarr", seeds=[2, 3])
    both = xr.concat([open_store(name)["e"].to_dataset() for name in ("s.zarr", "t.zarr")], "seed")
    both.to_zarr("both.zarr")
    assert_same(runs, load("both.zarr", None))
    assert_same(load("t.zarr"), load("both.zarr", None))


@pytest.mark.slow
def test_a_released_store_that_has_lost_its_attributes_is_mended(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "releases/72f2d6b", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile("own.zarr.zip") as archive:
        archive.extractall()
    shutil.copytree("own.zarr", "whole.zarr")
    old = {name: load("own.zarr", name) for name in open_store("own.zarr")}
    for name, runs in old.items():
        (2 * runs.residual).rename("twice").to_zarr("own.zarr", group=name, mode="a")
        assert not load("own.zarr", name).attrs
    damaged, whole = (open_store(name)["planted"] for name in ("own.zarr", "whole.zarr"))
    xr.testing.assert_equal(summarize(damaged), summarize(whole))
    with pytest.raises(StoreError, match=r"are gone, as after xarray's to_zarr"):
        merge(["own.zarr"], "merged.zarr")
    with pytest.raises(StoreError, match=r"data files is lost.*--accept-code-change"):
        fill("own.zarr", "own.toml")
    Path("other.toml").write_text(Path("own.toml").read_text().replace("230", "231"))
    with pytest.raises(StoreError, match="differs from that one in `max_iter`"):
        fill("own.zarr", "other.toml")

    assert fill("own.zarr", "own.toml", accept_code_change=True) == 0
    assert fill("whole.zarr", "own.toml") == 0
    for name, runs in old.items():
        mended, whole = load("own.zarr", name), load("whole.zarr", name)
        assert json.loads(mended.attrs.pop("inputs")) == json.loads(whole.attrs.pop("inputs"))
        assert mended.attrs == whole.attrs
        assert_same(runs, mended)


def test_an_update_after_a_writer_that_left_its_chunks_unrenamed(runs, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(writer, "settle", lambda store: None)
        go(noise=[0, 0.1])
    before = load("s.zarr")
    go(noise=[0, 0.1], max_iter=150, update=True)
    kept = before.iterations < 150
    assert kept.any()
    xr.testing.assert_equal(load("s.zarr").seconds.where(kept), before.seconds.where(kept))

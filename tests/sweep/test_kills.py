"""Real processes, ended at seeded random moments."""

import signal
import subprocess
import time

import numpy as np
import psutil
import pytest

from bregsweep.sweep import open_store
from support.inline import fill
from support.slurm import need_root_and
from support.sweeps import (
    BREGSWEEP,
    TINY,
    assert_same,
    bregsweep,
    done,
    files,
    finish,
    kill_at_random,
    load,
    start,
    times,
    wait_for,
    write_spec,
)

pytestmark = pytest.mark.slow

SLOW = """
import time
from bregsweep.solvers import LinearSystem, Problem, Simplex

def family(rng, n, d):
    time.sleep(0.04)  # keeps the sweep going for seconds without costing CPU
    A, x = rng.standard_normal((n, d)), rng.dirichlet([1] * d)
    return Problem(LinearSystem(A, A @ x), x, geometry=Simplex())
"""


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)
    return lambda seeds: write_spec(
        tmp_path / "spec.toml",
        **TINY | {"family": "slow.py:family", "seeds": seeds, "keep_x": True},
    )


def test_a_growing_store_survives_kills_bit_for_bit(spec, tmp_path):
    rng, store = np.random.default_rng(0), tmp_path / "s.zarr"
    bregsweep("run", spec(800), "-o", tmp_path / "whole.zarr", "--workers", 4)
    whole = load(tmp_path / "whole.zarr")
    bregsweep("run", spec(2), "-o", store, "--workers", 1)
    for round_, target in enumerate(["growth", "flush", "driver", "growth", "flush", "worker"]):
        process = start("run", spec(300 + 100 * round_), "-o", store, "--workers", 2)
        before = done(store)
        assert kill_at_random(process, store, rng, target)
        finish(process, 0 if target == "worker" else -signal.SIGKILL)
        assert done(store) >= before
        assert_same(load(store), whole)
    assert load(store).status.all()


def kill_after(process, path, rng, within):
    """SIGKILL at a random moment once `path` exists."""
    wait_for(lambda: any(path.parent.glob(path.name)), process, pause=0.001)
    time.sleep(rng.uniform(0, within))
    process.kill()
    process.communicate()


def test_a_killed_update_leaves_every_run_in_one_of_the_two_stores(tmp_path):
    keys = TINY | {"seeds": 1500, "solver": ["nbk", "rnbk"], "rtol": 1e-3, "keep_x": True}
    rng, store, replaced = np.random.default_rng(0), tmp_path / "s.zarr", tmp_path / "s-replaced"
    spec = write_spec(tmp_path / "s.toml", **keys | {"max_iter": 400})
    fill(store, {"e": keys | {"max_iter": 100}})
    fill(tmp_path / "new.zarr", {"e": keys | {"max_iter": 400}})
    old, new = load(store), load(tmp_path / "new.zarr")
    kept = times(old, where=old.iterations < 100)
    assert 500 < len(kept) < 2500
    # While the kept runs are copied, while the stale ones are, and as the store changes over.
    for sign in store / "e/residual/0*", replaced / ".*.draft", replaced / "[0-9]*":
        kill_after(start("run", spec, "--update", "--workers", 1, cwd=tmp_path), sign, rng, 0.05)
        torn = load(store)
        assert_same(torn, old if torn.attrs["max_iter"] == 100 else new)
        assert times(old) <= times(torn, *map(load, replaced.glob("[0-9]*")))
    bregsweep("run", spec, "--update", "--workers", 1, cwd=tmp_path)
    assert load(store).status.all()
    assert_same(load(store), new)
    assert kept <= times(load(store))
    assert times(old) <= times(*map(load, [store, *replaced.glob("[0-9]*")]))


def test_a_killed_merge_leaves_its_sources_and_no_half_store(tmp_path):
    rng, output = np.random.default_rng(0), tmp_path / "s.zarr"
    parts = [tmp_path / f"{number}.zarr" for number in (1, 2)]
    for number, part in enumerate(parts, start=1):
        fill(part, {"e": TINY | {"seeds": 1000, "max_iter": 20}}, f"{number}/2")
    before = [files(part) for part in parts]
    for member in "seed", "residual_curve":
        sign = tmp_path / f".s.zarr.draft/e/{member}/c.*"
        kill_after(start("merge", *parts, "-o", output), sign, rng, 0.01)
        assert not output.exists()
    bregsweep("merge", *parts, "-o", output)
    assert [files(part) for part in parts] == before
    assert load(output).status.all()
    for part in parts:
        assert_same(load(part), load(output))
    assert not list(tmp_path.glob(".*.draft"))


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_flushes_says_how_to_resume_and_leaves_no_process(
    spec, tmp_path, number, code
):
    store = tmp_path / "s.zarr"
    process = start("run", spec(5000), "-o", store, "--workers", 1)
    wait_for(lambda: done(store), process, pause=0.3)
    family = process.children(recursive=True)
    process.send_signal(number)
    assert "To resume, run the same command again" in finish(process, code)
    assert open_store(store).attrs["history"][-1]["runs"] == done(store)
    assert all(p.status() == "zombie" for p in psutil.wait_procs(family, timeout=10)[1])


def test_during_a_run_readers_work_and_a_second_writer_is_refused_until_the_first_dies(
    spec, tmp_path
):
    store, path = tmp_path / "s.zarr", spec(5000)
    process = start("run", path, "-o", store, "--workers", 1)
    try:
        wait_for(lambda: done(store), process, pause=0.3)
        assert "another `bregsweep run` is writing" in bregsweep("run", path, "-o", store, code=2)
        assert "pending" in bregsweep("status", store)
        assert "grnbk" in bregsweep("rates", store)
        bregsweep("report", store)
        assert (tmp_path / "s-report/index.html").exists()
        assert process.poll() is None
    finally:
        process.kill()
        process.communicate()
    assert "Nothing to do" in bregsweep("run", spec(1), "-o", store)


def test_a_really_full_disk_gives_a_clear_error_and_a_store_that_resumes(tmp_path):
    need_root_and("unshare", "mount")
    write_spec(tmp_path / "spec.toml", **TINY, seeds=1000)
    script = """
        mkdir disk && mount -t tmpfs -o size=900k none disk || exit 9
        "$0" run spec.toml -o disk/s.zarr --workers 1; echo "exit $?"
        cp -r disk/s.zarr s.zarr
    """
    ended = subprocess.run(
        ["unshare", "-m", "sh", "-c", script, BREGSWEEP],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "exit 1" in ended.stdout
    assert "No space left on device" in ended.stderr
    assert "Traceback" not in ended.stderr
    torn = load(tmp_path / "s.zarr")
    bregsweep("run", "spec.toml", "-o", "s.zarr", "--workers", 1, cwd=tmp_path)
    assert load(tmp_path / "s.zarr").status.all()
    assert_same(torn, load(tmp_path / "s.zarr"))

"""`submit`, `status` and `cancel`, on two real nodes."""

import pytest
import xarray

from support.slurm import wait_until

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("submit")]

SUBMIT = ("submit", "spec.toml", "--cluster", "site.toml")


def log_of(sweeper):
    path = sweeper.folder / "spec.zarr.log"
    return path.read_text() if path.exists() else ""


def test_a_sweep_longer_than_the_drivers_walltime_finishes_unattended(nodes, sweeper):
    sweeper.on_slurm(cores=2, driver_walltime="00:01:00")
    assert "spec.zarr.log" in sweeper.call(*SUBMIT, trick="stall")
    wait_until(lambda: "goes on" in log_of(sweeper) or nodes.is_empty(), 120, pause=1)
    sweeper.go_on()
    wait_until(nodes.is_empty, 200, pause=1)
    assert log_of(sweeper).count("drives the sweep, on n") == 2, log_of(sweeper)
    assert "Traceback" not in log_of(sweeper)
    sweeper.assert_as_local()
    history = xarray.open_datatree(sweeper.folder / "spec.zarr", engine="zarr").attrs["history"]
    assert [bool(entry["runs"]) for entry in history] == [True, True]
    assert "no job left (finished)" in sweeper.call("status", "spec.zarr")
    assert "Nothing to do" in sweeper.call(*SUBMIT)


def test_a_killed_driver_has_a_successor_and_cancel_ends_them_all(nodes, sweeper):
    sweeper.on_slurm()
    first = sweeper.call(*SUBMIT, trick="stall").split("SLURM job ")[-1].partition(".")[0]
    worker, _ = sweeper.stalled_at()
    status = sweeper.call("status", "spec.zarr")
    assert f"SLURM job {first} is running on n" in status
    assert "is pending (Dependency)" in status
    assert "1 running" in status
    assert "spec.zarr.log" in status
    assert "another `bregsweep run`" in sweeper.call(*SUBMIT, code=2)

    (sweeper.folder / "stalled").unlink()
    nodes.call("scancel", "--signal=KILL", "--batch", first)
    assert sweeper.stalled_at()[0] != worker
    assert "Cancelled" in sweeper.call("cancel", "spec.zarr")
    assert nodes.is_empty()
    assert "no job left (cancelled)" in sweeper.call("status", "spec.zarr")


def test_a_waiting_driver_is_shown_not_doubled_and_cancelled(nodes, sweeper):
    sweeper.on_slurm(driver_extra_directives=["--hold"])
    assert "exec " in sweeper.call(*SUBMIT, "--dry-run")
    assert nodes.is_empty()
    sweeper.call(*SUBMIT)
    assert "pending (JobHeldUser)" in sweeper.call("status", "spec.zarr")
    assert "already submitted" in sweeper.call(*SUBMIT, code=2)
    sweeper.call("cancel", "spec.zarr")
    assert nodes.is_empty()


def test_bad_input_submits_nothing(nodes, sweeper):
    assert 'needs kind = "slurm"' in sweeper.call("submit", "spec.toml", code=2)
    sweeper.on_slurm(driver_memory="1TB")
    assert "`driver_memory`" in sweeper.call(*SUBMIT, code=2)
    assert "no such store" in sweeper.call("cancel", "absent.zarr", code=2)
    assert nodes.is_empty()


def test_a_driver_that_cannot_learn_its_walltime_still_works(nodes, sweeper):
    sweeper.wrap("squeue", '[[ $* == *%L* ]] && exit 1; exec $REAL "$@"')
    sweeper.on_slurm()
    sweeper.call(*SUBMIT)
    wait_until(nodes.is_empty, 200, pause=1)
    sweeper.assert_as_local()

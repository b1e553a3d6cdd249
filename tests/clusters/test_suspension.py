"""Jobs that are suspended, as pre-emption does it, on two real nodes."""

import signal

import pytest

from support.slurm import wait_until

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("suspension")]


def test_the_runs_of_a_suspended_job_go_to_the_other(nodes, sweeper):
    driver = sweeper.start_and_stall(*sweeper.on_slurm(jobs=2, job_cpu=2))
    job, _ = sweeper.stalled_at()
    nodes.call("scontrol", "suspend", job)
    (sweeper.folder / "stalled").unlink()
    wait_until((sweeper.folder / "stalled").exists, 60)
    assert sweeper.stalled_at()[0] != job
    sweeper.go_on()
    sweeper.wait(driver)
    wait_until(nodes.is_empty, 10)
    sweeper.assert_as_local()


def test_a_signal_does_not_wait_for_a_suspended_job(nodes, sweeper):
    driver = sweeper.start_and_stall(*sweeper.on_slurm(jobs=2, job_cpu=2))
    wait_until(lambda: "built_in: 0/" not in sweeper.call("status", "spec.zarr"), 120)
    nodes.call("scontrol", "suspend", sweeper.stalled_at()[0])
    driver.send_signal(signal.SIGINT)
    assert "resume" in sweeper.wait(driver, 130, seconds=15)
    assert not nodes.jobs("PENDING,RUNNING,SUSPENDED")
    assert sweeper.results()["built_in"].status.any()

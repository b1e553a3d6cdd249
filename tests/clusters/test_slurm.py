"""The upkeep of jobs, on a real SLURM."""

import os
import shutil
import stat
import time

import pytest

from bregsweep.clusters import (
    ClusterError,
    SettingsError,
    cancel_leftovers,
    open_cluster,
    resolve_settings,
)
from bregsweep.clusters.kinds.batch import fleet
from support.slurm import wait_until

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("slurm")]

JOB = {"kind": "slurm", "cores": 1, "memory": "1GB", "walltime": "00:05:00", "interface": "lo"}


def jobs(folder, **table):
    return open_cluster(resolve_settings(JOB | table, "site.toml"), folder / "store")


def test_keys_are_private_and_nothing_is_left(slurm, tmp_path, tend_until):
    shared = tmp_path / "it's 100% shared"
    with jobs(tmp_path, cores=2, shared_temp_directory=str(shared)) as cluster:
        tend_until(cluster, lambda _: len(cluster.client.nthreads()) == 2)
        assert set(cluster.client.nthreads().values()) == {1}
        assert cluster.client.scheduler.address.startswith("tls://127.0.0.1:")
        assert cluster.walltime == 300
        (keys,) = shared.glob("*/keys.pem")
        assert [stat.S_IMODE(path.stat().st_mode) for path in (keys, keys.parent)] == [0o600, 0o700]
        assert len(list(shared.glob("*/*.log"))) == 1
    assert slurm.is_empty()
    assert not list(shared.iterdir())
    assert not list(tmp_path.glob("*store*"))


def test_an_adaptive_range_grows_and_gives_back_only_idle_jobs(
    slurm, tmp_path, tend_until, monkeypatch
):
    monkeypatch.setattr(fleet, "_SECONDS_IDLE_BEFORE_RELEASE", 1)
    with jobs(tmp_path, maximum_jobs=2) as cluster:
        tend_until(cluster, lambda _: len(cluster.client.nthreads()) == 2, demand=50)
        assert len(slurm.jobs()) == 2
        holder = cluster.client.submit(os.getenv, "SLURM_JOB_ID")
        needed = holder.result()
        tend_until(cluster, lambda _: len(cluster.client.nthreads()) == 1, demand=0)
        later = time.monotonic() + 2
        tend_until(cluster, lambda _: time.monotonic() > later, demand=0)
        assert slurm.jobs() == [needed]
        del holder
        tend_until(cluster, lambda _: not slurm.jobs(), demand=0)


def test_a_requeued_job_is_waited_for_not_doubled(slurm, tmp_path, tend_until):
    with jobs(tmp_path) as cluster:
        tend_until(cluster)
        (job,) = slurm.jobs()
        slurm.call("scontrol", "requeue", job)
        tend_until(cluster, lambda reason: reason and "pending" in reason)
        assert slurm.jobs() == [job]


@pytest.mark.parametrize(
    ("table", "said"),
    [({"queue": "absent"}, "invalid partition"), ({"memory": "1TB"}, "not avail")],
)
def test_impossible_jobs_are_refused_before_submission(slurm, tmp_path, table, said):
    with pytest.raises(SettingsError, match=f"site.toml.*{said}"), jobs(tmp_path, **table):
        pass


def test_a_walltime_over_the_limit_does_not_wait_for_ever(slurm, tmp_path, tend_until):
    with (
        pytest.raises((ClusterError, SettingsError), match=r"(?i)time ?limit.*walltime"),
        jobs(tmp_path, walltime="10:00:00") as cluster,
    ):
        tend_until(cluster)
    assert slurm.is_empty()


def test_a_node_that_cannot_reach_the_scheduler_says_so(slurm, tmp_path, tend_until):
    prologue = ["exec unshare --net bash <<'END'"]  # The rest of the script has no network.
    with (
        pytest.raises(ClusterError, match=r"cannot reach the scheduler.*`interface`"),
        jobs(tmp_path, job_script_prologue=prologue, death_timeout=1) as cluster,
    ):
        tend_until(cluster)


def test_a_copied_store_cancels_nothing_of_the_original(slurm, tmp_path, tend_until):
    (tmp_path / "original").mkdir()
    with jobs(tmp_path / "original", job_extra_directives=["--hold"]) as cluster:
        reason = tend_until(cluster, lambda reason: "JobHeldUser" in reason)
        (job,) = slurm.jobs()
        assert reason == f"SLURM job {job} is pending (JobHeldUser)"
        shutil.copytree(tmp_path / "original", tmp_path / "copy")
        cancel_leftovers(tmp_path / "copy" / "store")
        assert slurm.jobs() == [job]
        cancel_leftovers(tmp_path / "original" / "store")
        wait_until(slurm.is_empty)

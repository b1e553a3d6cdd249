import os
import time

import dask.config
import pytest

from support.slurm import private_network, running_slurm


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Keep the tests from the developer's jobqueue.yaml, and their files out of the real home."""
    folder = tmp_path / "dask-config"
    folder.mkdir()
    monkeypatch.setenv("DASK_CONFIG", str(folder))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    for name in list(os.environ):
        if name.startswith(("SLURM_", "SBATCH_", "PMI_")):
            monkeypatch.delenv(name)

    def write_jobqueue_yaml(text):
        (folder / "jobqueue.yaml").write_text(text)
        dask.config.refresh()

    collect = dask.config.collect
    monkeypatch.setattr(dask.config, "collect", lambda **_: collect(paths=[str(folder)]))
    dask.config.refresh()
    yield write_jobqueue_yaml
    monkeypatch.undo()
    dask.config.refresh()


@pytest.fixture
def tend_until():
    """Tend a cluster as the driver does until `condition(reason for waiting)` holds."""

    def tend(cluster, condition=lambda reason: reason is None, demand=1, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition(reason := cluster.tend(demand)):
            assert time.monotonic() < deadline, reason
            time.sleep(0.1)
        return reason

    return tend


@pytest.fixture(scope="module")
def network():
    with private_network() as words:
        yield words


@pytest.fixture(scope="module")
def loopback_slurm():
    with running_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(loopback_slurm, own_home, monkeypatch):
    """A SLURM with an empty queue that this process can reach."""
    for name, value in loopback_slurm.environment.items():
        monkeypatch.setenv(name, value)
    yield loopback_slurm
    loopback_slurm.cancel_everything()

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import dask.config
import pytest
import xarray

from support.slurm import background, private_network, running_slurm, wait_until
from support.sweeps import TIMINGS

FAILED = 6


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


@pytest.fixture(scope="session")
def local_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    Sweeper(folder, {}, None).finish("--workers", "1")
    return read_results(folder)


@pytest.fixture
def sweeper(tmp_path, own_home, local_results):
    with ExitStack() as stack:
        yield Sweeper(tmp_path, local_results, stack)


@pytest.fixture(scope="module")
def private_slurm(network):
    with running_slurm(network) as slurm:
        yield slurm


@pytest.fixture
def site(private_slurm, sweeper):
    """A SLURM in a private network, in which `sweeper` now runs too."""
    sweeper.launcher += private_slurm.network
    sweeper.environment |= private_slurm.environment
    yield private_slurm
    private_slurm.cancel_everything()


def read_results(folder):
    with xarray.open_datatree(folder / "spec.zarr", engine="zarr") as tree:
        groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    return {name: data.drop_vars(TIMINGS) for name, data in groups.items()}


class Sweeper:
    """Runs `bregsweep run` on sweep_files/spec.toml in `folder`, behind the words of `launcher`."""

    def __init__(self, folder, expected, stack):
        shutil.copytree(Path(__file__).with_name("sweep_files"), folder, dirs_exist_ok=True)
        self.folder, self.expected, self.stack = folder, expected, stack
        self.launcher = []
        self.environment = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def on_slurm(self, **changes):
        """Write a cluster file, and return the arguments that name it."""
        table = {"kind": "slurm", "cores": 1, "memory": "2GB", "walltime": "00:10:00", **changes}
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        (self.folder / "site.toml").write_text("[cluster]\n" + "".join(lines))
        return "--cluster", "site.toml"

    def options(self, trick=""):
        environment = os.environ | self.environment | {"TRICK": trick}
        pipes = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        return {"cwd": self.folder, "env": environment, "text": True, **pipes}

    def command(self, arguments):
        return [*self.launcher, "bregsweep", "run", "spec.toml", *arguments]

    def start(self, *arguments, trick=""):
        return self.stack.enter_context(background(self.command(arguments), **self.options(trick)))

    def start_and_stall(self, *arguments):
        driver = self.start(*arguments, trick="stall")
        wait_until(lambda: (self.folder / "stalled").exists() or driver.poll() is not None, 120)
        assert driver.poll() is None, driver.stdout.read()
        return driver

    def finish(self, *arguments, code=0, trick=""):
        with background(self.command(arguments), **self.options(trick)) as driver:
            return self.wait(driver, code)

    def wait(self, driver, code=0):
        output = driver.communicate(timeout=300)[0]
        assert driver.returncode == code, output
        assert "Traceback" not in output, output
        return output

    def results(self):
        return read_results(self.folder)

    def assert_as_local(self, *, but_for_one_failure=False):
        found = self.results()
        assert found.keys() == self.expected.keys() == {"tricky", "own", "built_in"}
        if but_for_one_failure:
            assert found.pop("tricky").status.item() == FAILED
        for name, data in found.items():
            xarray.testing.assert_equal(data, self.expected[name])

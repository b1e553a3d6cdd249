"""`bregsweep run` on real MPI ranks."""

import shutil
import signal
import subprocess
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from support.slurm import unavailable, wait_until

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("sweep-on-mpi")]

MPI = ("--cluster", "mpi")


@pytest.fixture(autouse=True)
def installed(sweeper):
    launcher = shutil.which("mpiexec", path=sweeper.environment["PATH"])
    if not (launcher and find_spec("dask_mpi") and find_spec("mpi4py")):
        unavailable("mpiexec, mpi4py or dask-mpi is not installed")


@pytest.fixture
def ranks(sweeper, network):
    def launch(count):
        sweeper.launcher = [*network, "mpiexec", "-n", str(count)]

    return launch


def test_a_crash_fails_one_run_and_a_retry_gives_the_local_results(sweeper, ranks):
    ranks(4)
    assert "SIGSEGV" in sweeper.finish(*MPI, trick="crash", code=1)
    sweeper.assert_as_local(but_for_one_failure=True)
    ranks(3)
    assert sweeper.finish(*MPI, "--retry-failed").count("Results are in") == 1
    sweeper.assert_as_local()


@pytest.mark.parametrize(
    ("count", "addition", "message"),
    [
        (2, "", "at least 3 ranks"),
        (3, "sgima = 1", "sgima"),
        (3, "[cluster]\ninterface = 'absent0'", "absent0"),
        (3, "[cluster]\ninterfase = 'lo'", "interfase"),
    ],
)
def test_bad_input_ends_every_rank_with_one_message(sweeper, ranks, count, addition, message):
    ranks(count)
    with (sweeper.folder / "spec.toml").open("a") as spec:
        spec.write(addition)
    output = sweeper.finish(*MPI, code=2)
    assert output.count(message) == output.count("error:") == 1


def test_ctrl_c_ends_every_rank(sweeper, ranks):
    ranks(3)
    launcher = sweeper.start_and_stall(*MPI)
    family = psutil.Process(launcher.pid).children(recursive=True)
    launcher.send_signal(signal.SIGINT)
    assert sweeper.wait(launcher, 130).count("resume") == 1
    _, left = psutil.wait_procs(family, timeout=5)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)


def test_the_example_batch_script_gives_the_local_results(site, sweeper):
    script = Path(__file__).parents[2] / "examples" / "mpi.sbatch"
    size = ["--ntasks=3", "--time=10", "--output=job.log"]
    command = [*site.network, "sbatch", "--parsable", *size, script, "spec.toml"]
    job = subprocess.run(command, check=True, **sweeper.options()).stdout.strip()
    wait_until(site.is_empty, 200, pause=0.5)
    assert job in site.jobs("COMPLETED"), (sweeper.folder / "job.log").read_text()
    sweeper.assert_as_local()


def test_srun_without_its_mpi_plugin_is_told_so_once(site, sweeper):
    sweeper.launcher += ["srun", "--mpi=none", "--ntasks=3"]
    assert sweeper.finish(*MPI, code=2).count("--mpi=pmi2") == 1


@pytest.mark.parametrize(
    ("arguments", "message"), [(MPI, "at least 3 ranks"), (("--workers", "0"), "--workers is 0")]
)
def test_a_rank_number_without_mpi_silences_nothing(sweeper, network, arguments, message):
    sweeper.launcher, sweeper.environment["SLURM_PROCID"] = network, "1"
    assert message in sweeper.finish(*arguments, code=2)

"""Open MPI on two hosts whose default routes lead nowhere."""

import shutil

import pytest

from support.slurm import need_root_and

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("open-mpi")]

MPI = ("--cluster", "mpi")


@pytest.fixture
def ranks(hosts, sweeper):
    need_root_and("mpiexec.openmpi")
    sweeper.environment |= {"MPI4PY_LIBMPI": "libmpi.so.40", "MPI4PY_MPIABI": "openmpi"}
    options = {
        "plm_rsh_agent": hosts.ssh,
        "btl": "self,tcp",
        "pml": "ob1",
        "btl_tcp_if_include": "eth0",
        "oob_tcp_if_include": "eth0",
    }

    def launch(placement):
        sweeper.launcher = [*hosts.words("login"), shutil.which("mpiexec.openmpi")]
        sweeper.launcher += ["--allow-run-as-root", "--bind-to", "none", "--host", placement]
        for name, value in options.items():
            sweeper.launcher += ["--mca", name, value]

    return launch


def test_without_an_interface_the_results_equal_the_local_ones_in_plain_lines(sweeper, ranks):
    ranks("n1:2,n2:1")
    output = sweeper.finish(*MPI)
    assert "\x1b" not in output
    assert "37/37 runs" in output
    sweeper.assert_as_local()


@pytest.mark.parametrize("text", ["seeds = = 1", "[cluster]\nkind = 'mpi'\ninterfase = 'lo'"])
def test_the_message_for_a_bad_spec_comes_even_if_the_first_rank_is_slow(sweeper, ranks, text):
    (sweeper.folder / "spec.toml").write_text(text)
    ranks("n1:2,n2:1")
    sweeper.launcher += ["sh", "-c", '[ $OMPI_COMM_WORLD_RANK = 0 ] && sleep 3; exec "$@"', "-"]
    for arguments in MPI, ():
        assert "error: spec.toml" in sweeper.finish(*arguments, code=2)


def test_with_a_link_down_the_other_workers_finish_and_the_launcher_ends(hosts, sweeper, ranks):
    ranks("login:2,n1:1,n2:1")
    driver = sweeper.start_and_stall(*MPI)
    _, node = sweeper.stalled_at()
    with hosts.cut_off(node):
        sweeper.go_on()
        driver.wait(200)
    hosts.end_what_runs_on(node)  # It holds the pipe open.
    output = driver.stdout.read()
    assert "Results are in" in output
    assert "do not answer" in output
    sweeper.assert_as_local()

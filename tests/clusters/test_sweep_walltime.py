"""A job that really expires. SLURM's shortest limit is a minute, so this sleeps beside the rest."""

import pytest

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("sweep-walltime")]


def test_an_expired_job_is_replaced_and_only_the_run_that_cannot_fit_fails(site, sweeper):
    output = sweeper.finish(*sweeper.on_slurm(walltime="00:01:00"), trick="stall", code=1)
    assert "does not fit in the walltime" in output
    assert site.jobs("TIMEOUT")
    assert len(site.jobs("all")) >= 2
    assert site.is_empty()
    sweeper.assert_as_local(but_for_one_failure=True)

"""A submitted sweep that gets nowhere. It sleeps for a walltime, so it stands apart."""

import pytest

from support.slurm import wait_until

pytestmark = [pytest.mark.site, pytest.mark.xdist_group("submit-in-vain")]


def test_a_whole_job_without_progress_has_no_successor(site, sweeper):
    held = {"job_extra_directives": ["--hold"], "driver_extra_directives": []}
    sweeper.call("submit", "spec.toml", *sweeper.on_slurm(driver_walltime="00:01:00", **held))
    wait_until(site.is_empty, 120, pause=1)
    assert (sweeper.folder / "spec.zarr.log").read_text().count("drives the sweep") == 1
    assert "A whole driver job passed with no run finished" in sweeper.call("status", "spec.zarr")

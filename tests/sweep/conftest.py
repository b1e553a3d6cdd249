import pytest

from bregsweep.clusters import open_cluster, resolve_settings
from bregsweep.sweep import run
from support.sweeps import load


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = resolve_settings({}, "the tests", workers=1)
    with open_cluster(settings, tmp_path_factory.mktemp("cluster") / "none") as cluster:
        yield cluster.client


@pytest.fixture
def sweep(client, tmp_path, monkeypatch):
    """Runs one experiment on real workers, from `tmp_path`, and returns all that is stored."""
    monkeypatch.chdir(tmp_path)

    def go(keys, store="s.zarr", **options):
        run({"experiments": {"e": keys}}, store, client, **options)
        return load(store)

    return go

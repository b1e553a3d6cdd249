"""A scheduler that accepts a connection and drops it at once, as one does while it ends."""

import pytest
from tornado.iostream import IOStream

from bregsweep.clusters.link.scheduler import open_hub
from bregsweep.clusters.link.tls import new_keys
from support.slurm import wait_until


@pytest.fixture
def cut_off(monkeypatch):
    """A client that has lost its stream, and whose new ones close just before their handshake."""
    start_tls, attempts = IOStream.start_tls, []

    def close_first(stream, *args, **kwargs):
        attempts.append(stream)
        stream.close()
        return start_tls(stream, *args, **kwargs)

    with open_hub(new_keys(), None, host="127.0.0.1") as hub:
        monkeypatch.setattr(IOStream, "start_tls", close_first)
        hub.scheduler.loop.add_callback(hub.scheduler.client_comms[hub.client.id].abort)
        wait_until(lambda: attempts, 20, pause=0.01)
        yield hub.client


def test_the_client_closes_without_an_error(cut_off):
    cut_off.release()
    assert cut_off.status == "closed"


def test_the_client_keeps_trying_until_it_is_connected(cut_off, monkeypatch):
    monkeypatch.undo()
    wait_until(lambda: cut_off.status == "running", 20)
    assert cut_off.nthreads() == {}

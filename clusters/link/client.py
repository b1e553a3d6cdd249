"""The Dask client of every cluster that we open."""

from contextlib import suppress
from typing import Any

from distributed import Client

from .dask_internals import ReconnectingClient

SECONDS_TO_CLOSE = 2


class PrivateClient(ReconnectingClient):
    """Never the default client, and closed without a long wait, also when it fails to connect."""

    def __init__(self, address: str, **options: Any) -> None:
        try:
            Client.__init__(self, address, set_as_default=False, **options)
        except BaseException:
            # Left to the garbage collector, this can deadlock the next client on a lock of Dask's.
            with suppress(AttributeError):
                self.release()
            raise

    def release(self) -> None:
        with suppress(TimeoutError, OSError):
            Client.close(self, timeout=SECONDS_TO_CLOSE)

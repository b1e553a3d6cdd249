"""The Dask worker of every cluster that we start."""

from typing import Any

from distributed import Worker


class PrivateWorker(Worker):
    """Has one thread, serves no HTTP, and does not wait for its task when told to close.

    It has no memory limit and no nanny, because runs are carried out in a child process.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{**options, "nthreads": 1, "memory_limit": 0})

    def start_http_server(self, *args: Any, **kwargs: Any) -> None:
        return

    async def close(self, *args: Any, **kwargs: Any) -> Any:
        return await super().close(*args, **{**kwargs, "executor_wait": False})

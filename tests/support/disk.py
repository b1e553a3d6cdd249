"""A disk that fills up."""

import errno
from contextlib import contextmanager

import pytest

from bregsweep.sweep.store import durable


@contextmanager
def full_after(writes):
    """Every later write of a store fails, and leaves the start of its draft."""
    write, left = durable.write_durably, iter(range(writes))

    def failing(path, content):
        if next(left, None) is None:
            path.with_name(path.name + durable.DRAFT).write_bytes(content[:5])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(durable, "write_durably", failing)
        yield

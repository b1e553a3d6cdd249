"""The signals that ask a sweep to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_signals() -> list[signal.Signals]:
    """Those that this thread may handle. Whoever ignores SIGHUP, as nohup does, means it."""
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    # A handler that was set from C could not be put back.
    return [number for number in numbers if signal.getsignal(number) is not None]


@contextmanager
def signals_noted() -> Iterator[list[int]]:
    """Within the block, a signal to stop is only added to the list."""
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in stop_signals()
    }
    try:
        yield caught
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """For short steps that must not be cut in half: a signal goes to its handler afterwards."""
    caught: list[int] = []
    try:
        with signals_noted() as caught:
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])

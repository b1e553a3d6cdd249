"""Printing, and the one place where errors become messages and exit codes."""

import contextlib
import signal
from collections.abc import Callable
from typing import NoReturn

from rich.console import Console

FAILED, BAD_INPUT = 1, 2

console = Console(markup=False, highlight=False, emoji=False)
errors = Console(stderr=True, markup=False, highlight=False, emoji=False)


def printable(text: str) -> str:
    """Users' text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(text: str = "", style: str = "", to: Console = console) -> None:
    to.print(printable(text), style=style, soft_wrap=True)


def guarded(action: Callable[[], int | None], on_interrupt: str = "", quiet: bool = False) -> int:
    """Do `action` and return the exit code, with a message in place of any expected error."""
    from ..clusters import ClusterError, SettingsError
    from ..sweep.errors import Interrupted, SpecError, StoreError, WriteError

    def interrupt(number: int, _: object) -> NoReturn:
        raise Interrupted(number)

    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, interrupt)
    try:
        return action() or 0
    except Interrupted as stop:
        code, text = 128 + stop.signal_number, f"Interrupted. {on_interrupt}".strip()
    except (SpecError, SettingsError) as error:
        code, text = BAD_INPUT, "\n".join(f"error: {problem}" for problem in error.problems)
    except StoreError as error:
        code, text = BAD_INPUT, f"error: {error}"
    except (ClusterError, WriteError) as error:
        code, text = FAILED, f"error: {error}"
    except BrokenPipeError:
        return FAILED
    except OSError as error:
        named = error.filename and error.strerror
        code = BAD_INPUT
        text = f"error: {error.filename}: {error.strerror}." if named else f"error: {error}"
    if not quiet:
        with contextlib.suppress(OSError):
            say(text, to=errors)
    return code

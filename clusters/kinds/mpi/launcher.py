"""Ending the launcher of our own MPI job. After an abort it waits for a cut-off node for ever."""

import subprocess
import sys
from contextlib import suppress

import psutil

_NAMES = ("mpiexec", "mpirun", "orterun", "prterun")
_SECONDS_OF_GRACE = 3


def end_launcher_later() -> None:
    """From a process that outlives this rank, if the launcher is on this machine."""
    with suppress(psutil.Error, OSError, StopIteration):
        launcher = next(one for one in psutil.Process().parents() if one.name().startswith(_NAMES))
        command = [sys.executable, "-P", "-m", __name__, str(launcher.pid)]
        nothing = subprocess.DEVNULL
        subprocess.Popen(
            command, stdin=nothing, stdout=nothing, stderr=nothing, start_new_session=True
        )


if __name__ == "__main__":
    with suppress(psutil.Error):
        process = psutil.Process(int(sys.argv[1]))
        for _ in range(2):  # Open MPI obeys only the second signal at once.
            with suppress(psutil.TimeoutExpired):
                process.wait(_SECONDS_OF_GRACE)
            process.terminate()

"""Three hosts in network namespaces of their own, which share files and from which nothing leaves.

`login`, `n1` and `n2` share eth0. The nodes also have ib0, to which the login host has no route,
and each has a default route that leads nowhere.
"""

import os
import shlex
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from .slurm import SEARCH_PATH, background, need_root_and, slurm_on, unavailable

ADDRESSES = {"login": "10.77.0.10", "n1": "10.77.0.1", "n2": "10.77.0.2"}

# Stands in for ssh too: `on HOST WORDS` gives the words to a shell there.
ON = """#!/bin/sh
host=$1; shift
exec "$(dirname "$0")/$host" sh -c "$*"
"""
HOST = """#!/bin/sh
exec nsenter --net=/proc/{pid}/ns/net --uts=/proc/{pid}/ns/uts unshare --mount \\
    sh -c 'mount --bind {folder}/hosts /etc/hosts && exec "$@"' - "$@"
"""
TWO_NODES = """\
SlurmctldHost=login
Prolog={prolog}
ReturnToService=2
NodeName=n[1-2] CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=30
"""
PROLOG = '#!/bin/sh\n! rm "$(dirname "$0")/fail-once" 2>/dev/null\n'


class Hosts:
    def __init__(self, folder):
        self.folder, self.ssh = folder, str(folder / "on")
        self.holders = {}  # of each host's namespaces

    def words(self, host):
        """Those that run a command on the host."""
        return [str(self.folder / host)]

    def ip(self, host, *commands):
        for command in commands:
            line = [*self.words(host), "ip", *shlex.split(command)]
            subprocess.run(line, check=True, env=os.environ | {"PATH": SEARCH_PATH})

    @contextmanager
    def cut_off(self, node):
        """Packets vanish, with no error to either end."""
        self.ip("login", f"link set {node} nomaster")
        try:
            yield
        finally:
            self.ip("login", f"link set {node} master eth0")

    def end_what_runs_on(self, host):
        """Whatever is in its namespace was started there by a test."""
        ours = os.readlink(f"/proc/{self.holders[host]}/ns/net")
        for pid in set(psutil.pids()) - {self.holders[host]}:
            with suppress(OSError):
                if os.readlink(f"/proc/{pid}/ns/net") == ours:
                    os.kill(pid, signal.SIGKILL)

    def fail_the_next_prolog(self):
        (self.folder / "fail-once").touch()

    def slurm(self):
        layout = TWO_NODES.format(prolog=script(self.folder / "prolog", PROLOG))
        return slurm_on(layout, self.words("login"), {n: self.words(n) for n in ("n1", "n2")})


def script(path, text):
    path.write_text(text)
    path.chmod(0o755)
    return path


@contextmanager
def three_hosts():
    need_root_and("unshare", "nsenter", "ip", "mount")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory("", "hosts-", "/tmp")))
        lines = (f"{address} {name}\n" for name, address in ADDRESSES.items())
        (folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(lines))
        script(folder / "on", ON)
        hosts = Hosts(folder)
        pids = hosts.holders
        for name in ADDRESSES:
            holding = [
                "unshare",
                "--net",
                "--uts",
                "sh",
                "-c",
                f"hostname {name} && echo && exec cat",
            ]
            holder = background(holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            if not (process := stack.enter_context(holder)).stdout.readline():
                unavailable("network namespaces are not permitted")
            pids[name] = process.pid
            stack.callback(hosts.end_what_runs_on, name)
            script(folder / name, HOST.format(pid=process.pid, folder=folder))

        hosts.ip("login", "link add eth0 type bridge")
        hosts.ip("n1", f"link add ib0 type veth peer name ib0 netns {pids['n2']}")
        for number, node in enumerate(["n1", "n2"], 1):
            hosts.ip(
                "login", f"link add {node} master eth0 up type veth peer eth0 netns {pids[node]}"
            )
            hosts.ip(node, f"address add 10.78.0.{number}/24 dev ib0", "link set ib0 up")
            hosts.ip(node, "link add out up type veth peer name nowhere", "link set nowhere up")
            hosts.ip(node, f"address add 10.79.{number}.1/24 dev out", "route add default dev out")
        for name, address in ADDRESSES.items():
            hosts.ip(
                name, "link set lo up", f"address add {address}/24 dev eth0", "link set eth0 up"
            )
        yield hosts

"""Several Ray hosts on one Linux machine, for tests and benchmarks that run as root.

Each host has network, process and mount namespaces of its own. The hosts share a bridge that leads nowhere, and each
has a private home and temporary folder. Everything on a host ends with it, and every host ends with this process.
"""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import psutil

if TYPE_CHECKING:
    from actors.start import FULL_PRIORITY, make_quiet_home
else:
    from phralign.actors.start import FULL_PRIORITY, make_quiet_home

Value = TypeVar("Value")

HEAD = "10.77.0.1"
RAY_ADDRESS = f"{HEAD}:6379"
_INHERITED = ("PATH", "PYTHONPATH", "LANG", "NUMBA_CACHE_DIR", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def until(condition: Callable[[], Value | None], seconds: float = 300) -> Value:
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {condition}")
        time.sleep(0.03)
    return value


def titled(processes: Sequence[psutil.Process], title: str) -> list[psutil.Process]:
    """Ray names an actor's process after its class, as in `ray::Shard`."""
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if title in "".join(process.cmdline()[:1]):
                found.append(process)
    return found


class Host:
    def __init__(self, number: int, home: str, token: str, environment: Mapping[str, str]) -> None:
        self.address, self.home, self._link = f"10.77.0.{number}", home, f"host{number}"
        script = f"mount -t tmpfs tmpfs {home} && ip link set lo up && echo && read"
        command = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--fork", "--kill-child", "bash", "-c"]
        self._holder = subprocess.Popen([*command, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not (self._holder.stdout and self._holder.stdout.readline()):
            raise RuntimeError("cannot make namespaces: this needs Linux, root and iproute2")
        [self._init] = psutil.Process(self._holder.pid).children()
        self.files = Path(f"/proc/{self._init.pid}/root{home}")
        """The host's home, as seen from outside."""
        (self.files / ".ray").mkdir(0o700)
        (self.files / ".ray" / "auth_token").touch(0o600)
        (self.files / ".ray" / "auth_token").write_text(token)
        inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        self.environment = {**inherited, **make_quiet_home(self.files), "HOME": home, "TMPDIR": home}
        self.environment |= {**FULL_PRIORITY, **environment}
        self._ray_options: list[str] = []
        self._head = self

    def popen(self, *command: object, environment: Mapping[str, str] = {}, **options: Any) -> "subprocess.Popen[str]":
        """The command is the only child of the process that this returns."""
        enter = ["nsenter", f"--target={self._init.pid}", "--net", "--mount", "--pid", "env", "-C", self.home]
        options = {"stdin": subprocess.DEVNULL, "text": True, **options}
        return subprocess.Popen([*enter, *map(str, command)], env={**self.environment, **environment}, **options)

    def run(self, *command: object) -> str:
        with tempfile.TemporaryFile("w+") as output:  # Not a pipe, which a daemon would hold open.
            code = self.popen(*command, stdout=output, stderr=output).wait(300)
            output.seek(0)
            if code:
                raise RuntimeError(f"{command} exited {code}:\n{output.read()}")
            return output.read()

    def plug_into(self, head: "Host") -> None:
        self._head = head
        if head is self:
            self.run("ip", "link", "add", "eth0", "type", "bridge")
        else:
            ends = [self._link, "netns", head._init.pid, "type", "veth", "peer", "eth0", "netns", self._init.pid]
            subprocess.run(["ip", "link", "add", *map(str, ends)], check=True)
            head.run("ip", "link", "set", self._link, "master", "eth0", "up")
        self.run("sh", "-c", f"ip address add {self.address}/24 dev eth0 && ip link set eth0 up")

    def cut_off(self) -> None:
        """Its packets vanish, and neither side is told."""
        self._head.run("ip", "link", "set", self._link, "nomaster")

    def reconnect(self) -> None:
        self._head.run("ip", "link", "set", self._link, "master", "eth0")

    def start_ray(self, cpus: int, *options: str) -> None:
        role = ["--head", "--port=6379", "--include-dashboard=false"]
        self._ray_options = [*(role if self._head is self else [f"--address={RAY_ADDRESS}"]), f"--num-cpus={cpus}"]
        self._ray_options += [f"--node-ip-address={self.address}", "--object-store-memory=200000000", *options]
        self.revive()

    def revive(self) -> None:
        """Start Ray again if it has ended, as a service manager would."""
        if not self.processes("raylet"):
            self.start(
                sys.executable, "-m", "ray.scripts.scripts", "start", "--disable-usage-stats", *self._ray_options
            )

    def start(self, *command: object, attempts: int = 3) -> None:
        """Run a command that starts Ray, which can time out on a busy machine."""
        try:
            self.run(*command)
        except RuntimeError:
            if attempts == 1:
                raise
            self.crash()
            self.start(*command, attempts=attempts - 1)

    def processes(self, title: str = "") -> list[psutil.Process]:
        """Ray's processes on this host."""
        return titled(self._init.children(recursive=True), title)

    def crash(self) -> None:
        """SIGKILL all of Ray on this host."""
        while processes := self.processes():
            for process in processes:
                with suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(processes, 5)

    def close(self) -> None:
        self._holder.communicate()  # The first process of the namespace ends with its input, and takes the rest along.


@contextmanager
def network(count: int, environment: Mapping[str, str] = {}) -> Iterator[list[Host]]:
    """Hosts that know one token. The first is the head. Ray is not yet started on any."""
    token = secrets.token_hex(32)
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory(prefix="host-", dir="/tmp"))
        hosts: list[Host] = []
        for number in range(1, count + 1):
            hosts.append(Host(number, home, token, environment))
            stack.callback(hosts[-1].close)
            hosts[-1].plug_into(hosts[0])
        yield hosts

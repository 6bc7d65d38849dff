"""Mininet's nouns, adapted: a switch with daemons of its own, and links made in one batch."""

import ctypes
import os
import shutil
import socket
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mininet.link import Intf, Link
from mininet.node import Host, Switch

from testbed.live import ovsdb, system
from testbed.live.supervisor import Supervisor
from testbed.outcome import MachineError
from testbed.plan import Bfd

_START_TIMEOUT_S = 30.0
_PORT_BUFFER_BYTES = 4 << 20
_SYS_PIDFD_GETFD = 438
_SO_RCVBUFFORCE = 33


class _Namespaced:
    """Runs programs in a node's namespace, through the runner that logs and raises."""

    pid: int

    @classmethod
    def setup(cls) -> None:
        """Mininet would insist on ifconfig here, which we don't use."""

    def within(self, argv: Sequence[str]) -> list[str]:
        return ["mnexec", "-a", str(self.pid), *argv]

    def configure(self, ip_commands: Sequence[str]) -> None:
        system.run(self.within(["ip", "-batch", "-"]), "\n".join(ip_commands) + "\n")


class EdgeHost(_Namespaced, Host):
    pass


class BatchedInterface(Intf):
    """An interface that the network sets up with all the others, not by a shell command each."""

    def config(self, **_: Any) -> None:
        pass


class BatchedLink(Link):
    @classmethod
    def makeIntfPair(cls, *_: Any, **__: Any) -> None:
        pass


class UserspaceSwitch(_Namespaced, Switch):
    """Open vSwitch with its own database server and daemon, and no kernel module."""

    def __init__(self, name: str, title: str, supervisor: Supervisor, **options: Any) -> None:
        super().__init__(name, **options | {"inNamespace": True})
        self.controlIntf = None
        self.title = title
        self.folder = supervisor.folder / name
        self.folder.mkdir()
        self.daemon: subprocess.Popen[bytes] | None = None
        self._supervisor = supervisor
        folders = ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR")
        self._environment = os.environ | dict.fromkeys(folders, str(self.folder))
        # For someone at Mininet's shell, whose ovs-ofctl should find this switch.
        self.cmd(f"export OVS_RUNDIR={self.folder}")

    def start_database(self, empty: Path, controller: str, bfd: Bfd | None) -> None:
        database = shutil.copy(empty, self.folder / "conf.db")
        ports = {number: interface.name for number, interface in self.intfs.items()}
        configuration = ovsdb.transaction(self.name, self.dpid, ports, controller, bfd)
        if '"error"' in (reply := self.ovs("ovsdb-tool", "transact", str(database), configuration)):
            raise MachineError(f"Open vSwitch refused the settings of {self.title}: {reply}")
        self._launch("ovsdb-server", str(database), f"--remote=punix:{self.folder}/db.sock")
        self._await("db.sock")

    def boot(self) -> None:
        """Start the daemon, with empty tables."""
        (self.folder / f"{self.name}.mgmt").unlink(missing_ok=True)
        self.daemon = self._launch("ovs-vswitchd", "--disable-system", "--pidfile")
        self._await(f"{self.name}.mgmt")
        # What matches no rule goes to the bridge's own port, where it is counted as lost.
        self.ofctl("add-flow", "priority=0,actions=LOCAL")
        self.configure([f"link set {self.name} up"])
        _enlarge_port_buffers(self.daemon.pid)

    def crash(self) -> None:
        if self.daemon is not None:
            self._supervisor.kill(self.daemon)
            self.daemon.wait()
            self.daemon = None

    def ofctl(self, command: str, *arguments: str) -> str:
        return self.ovs("ovs-ofctl", "-O", "OpenFlow13", command, self.name, *arguments)

    def ovs(self, *argv: str) -> str:
        return system.run(argv, env=self._environment)

    def _launch(self, program: str, *arguments: str) -> subprocess.Popen[bytes]:
        log_file = self.folder.with_name(f"{self.name}-{program}.log")
        argv = [program, "-vsyslog:off", "-vconsole:warn", *arguments]
        process = system.start_logged(self.within(argv), log_file, env=self._environment)
        self._supervisor.watch(f"{program} of {self.title}", process, log_file)
        self._starting = (process, f"{program} of {self.title}", log_file)
        return process

    def _await(self, socket_name: str) -> None:
        process, name, log_file = self._starting

        def missing() -> str | None:
            if process.poll() is not None:
                raise MachineError(f"{name} died as it started{system.last_lines(log_file)}")
            with socket.socket(socket.AF_UNIX) as probe:
                listening = probe.connect_ex(str(self.folder / socket_name)) == 0
            return None if listening else f"{name} to start{system.last_lines(log_file)}"

        system.wait_for(missing, _START_TIMEOUT_S)


def _enlarge_port_buffers(pid: int) -> None:
    """Give the daemon's packet sockets room for a burst, or for a stall of the machine.

    OVS has no setting for this, and the system's default, about 250 packets, is host-wide.
    Where it isn't allowed, the fidelity verdict tells of any packets lost for it.
    """
    syscall = ctypes.CDLL(None).syscall
    process = os.pidfd_open(pid)
    for entry in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(OSError):
            if not str(entry.readlink()).startswith("socket:"):
                continue
            if (descriptor := syscall(_SYS_PIDFD_GETFD, process, int(entry.name), 0)) < 0:
                continue
            with socket.socket(fileno=descriptor) as port:
                if port.family == socket.AF_PACKET:
                    port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _PORT_BUFFER_BYTES)
                    port.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _PORT_BUFFER_BYTES)
    os.close(process)

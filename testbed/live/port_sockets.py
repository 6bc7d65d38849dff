"""The packet sockets on which an ovs-vswitchd receives, reached from outside the daemon.

OVS has no setting for their size, and no counter of what they drop. Where the system doesn't let
us reach them, they keep its default size, and generated packets that they drop still count as
lost by the emulator.
"""

import ctypes
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_BUFFER_BYTES = 4 << 20  # the default holds about 250 packets
_SYS_PIDFD_GETFD = 438
_SO_RCVBUFFORCE = 33
_SOL_PACKET = 263
_PACKET_STATISTICS = 6


def enlarge(pid: int) -> None:
    """Make room for a burst, or for a stall of the machine."""
    for port in _sockets_of(pid):
        port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        with suppress(PermissionError):  # past the system's limit only as root
            port.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)


def take_drops(pid: int) -> int:
    """Frames dropped for want of room, since the last call."""
    statistics = (port.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8) for port in _sockets_of(pid))
    return sum(struct.unpack("II", each)[1] for each in statistics)


def _sockets_of(pid: int) -> Iterator[socket.socket]:
    syscall = ctypes.CDLL(None).syscall
    with suppress(OSError), os.fdopen(os.pidfd_open(pid)) as process:
        for entry in Path(f"/proc/{pid}/fd").iterdir():
            if (copy := syscall(_SYS_PIDFD_GETFD, process.fileno(), int(entry.name), 0)) < 0:
                continue
            try:
                candidate = socket.socket(fileno=copy)
            except OSError:  # no socket
                os.close(copy)
                continue
            with candidate:
                if candidate.family == socket.AF_PACKET:
                    yield candidate

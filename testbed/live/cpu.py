"""How the machine's processors were used during a run."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple


class CpuUse(NamedTuple):
    """Shares of the wall time: the first three of all cores, the last of one."""

    busy: float = 0.0
    stolen: float = 0.0  # by the hypervisor
    ours: float = 0.0
    busiest: tuple[float, str] = (0.0, "")


class CpuWatch:
    def __init__(self, pids: Mapping[str, int]) -> None:
        self._pids = pids
        self._started = time.monotonic()
        self._machine = _machine_ticks()
        self._processes = {name: _cpu_s(pid) for name, pid in pids.items()}

    def use(self) -> CpuUse:
        wall_s = time.monotonic() - self._started
        spent = [now - then for now, then in zip(_machine_ticks(), self._machine, strict=True)]
        _, _, _, idle, waiting, _, _, stolen = spent
        total = sum(spent) or 1
        shares = [
            (max(_cpu_s(pid) - self._processes[name], 0) / wall_s, name)
            for name, pid in self._pids.items()
        ]
        ours = sum(share for share, _ in shares) / len(os.sched_getaffinity(0))
        return CpuUse(1 - (idle + waiting + stolen) / total, stolen / total, ours, max(shares))


def _machine_ticks() -> list[int]:
    return [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]


def _cpu_s(pid: int) -> float:
    """0 for a process that has gone."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    except OSError:
        return 0.0
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

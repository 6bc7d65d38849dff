"""The traffic-engineering database: what is up, and what is reserved where."""

from typing import NamedTuple

import numpy as np

from controller.routing.base import Request
from topologies.model import Path, Topology


class Placement(NamedTuple):
    request: Request
    path: Path
    movable: bool  # False for explicit and protected paths, which algorithms must leave alone


class Network:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.capacity_bps = np.array([arc.capacity_bps for arc in topology.arcs], dtype=np.int64)
        self.residual_bps = self.capacity_bps.copy()  # negative after a cut in capacity
        self.up = np.ones(len(topology.arcs), dtype=np.bool_)
        self.placed: dict[str, Placement] = {}
        self.crossing: list[dict[str, Placement]] = [{} for _ in topology.arcs]
        self.version = 0  # grows with every change of topology or capacity

    def reserve(self, lsp: str, request: Request, path: Path, movable: bool = True) -> None:
        placement = self.placed[lsp] = Placement(request, path, movable)
        for arc in path:
            self.residual_bps[arc] -= request.bandwidth_bps
            self.crossing[arc][lsp] = placement

    def release(self, lsp: str) -> Placement:
        placement = self.placed.pop(lsp)
        for arc in placement.path:
            self.residual_bps[arc] += placement.request.bandwidth_bps
            del self.crossing[arc][lsp]
        return placement

    def fits(self, path: Path, bandwidth_bps: int) -> bool:
        return all(self.up[arc] and self.residual_bps[arc] >= bandwidth_bps for arc in path)

    def set_up(self, arc: int, up: bool) -> None:
        self.up[arc] = up
        self.version += 1

    def set_capacity(self, arc: int, capacity_bps: int) -> None:
        self.residual_bps[arc] += capacity_bps - self.capacity_bps[arc]
        self.capacity_bps[arc] = capacity_bps
        self.version += 1

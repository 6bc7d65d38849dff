"""The routing algorithm of Wang, Su and Chen (2002).

A link weighs the share of each other pair's maximum flow that it carries, over its residual
capacity: the sum of f(p, l) / (θ(p) · R(l)). It costs a maximum flow for each other pair.
"""

import numpy as np
from numpy.typing import NDArray

from controller.routing.base import BuiltIn, Request
from controller.routing.maxflow import MaxFlow
from topologies.model import Path


class Wsc(BuiltIn):
    """Avoids links that carry much of the other pairs' maximum flows."""

    name = "wsc"

    def prepare(self) -> None:
        self.flow = MaxFlow(self.network.topology)

    def route(self, request: Request) -> Path | None:
        if self.network.shortest_path(request) is None:
            return None  # no weights could help, so spare the maximum flows
        return self.network.shortest_path(request, self.weights(request))

    def weights(self, request: Request) -> NDArray[np.float64]:
        residual_bps = self.network.free_bps
        shares = np.zeros(len(residual_bps))
        for pair in self.network.topology.pairs:
            if pair != request[:2] and (theta_bps := self.flow.solve(*pair, residual_bps.data)):
                self.flow.add_flow(shares, 1 / theta_bps)
        return shares / np.maximum(residual_bps, 1)  # a full link carries no flow, and weighs 0

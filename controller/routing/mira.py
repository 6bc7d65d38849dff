"""Minimum interference routing: Kar, Kodialam and Lakshman, IEEE JSAC 18(12), 2000.

A link is critical for a pair if reserving on it lowers the pair's maximum flow. A request
avoids the links that are critical for the other pairs, at the cost of a maximum flow for each.
"""

import numpy as np
from numpy.typing import NDArray

from controller.routing.base import BuiltIn, Request
from controller.routing.maxflow import MaxFlow
from controller.routing.options import one_of
from topologies.model import Path


class Mira(BuiltIn):
    """Avoids links in the other pairs' minimum cuts (minimum interference)."""

    name = "mira"
    defaults = {"alpha": one_of("inverse", "equal")}

    def prepare(self) -> None:
        self.flow = MaxFlow(self.network.topology)

    def route(self, request: Request) -> Path | None:
        if self.network.shortest_path(request) is None:
            return None  # no weights could help, so spare the maximum flows
        return self.network.shortest_path(request, self.weights(request))

    def weights(self, request: Request) -> NDArray[np.float64]:
        residual_bps = self.network.free_bps.data
        inverse = self.options["alpha"] == "inverse"
        weights = np.zeros(len(residual_bps))
        for pair in self.network.topology.pairs:
            if pair != request[:2] and (theta_bps := self.flow.solve(*pair, residual_bps)):
                self.flow.add_to_critical(weights, 1 / theta_bps if inverse else 1)
        return weights

"""The head end's records: every LSP that matters to the results, and the counts of requests."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from controller.commands import SetUp
from controller.routing.base import Request
from topologies.model import Pair, Path, Topology


class Bypass(NamedTuple):
    """A way round one hop of an LSP, to the next node or, `around_node`, the one after."""

    path: Path
    around_node: bool


@dataclass(slots=True, eq=False)
class Lsp:
    spec: SetUp
    request: Request
    order: int
    state: Literal["up", "down", "blocked", "released"] = "blocked"
    path: Path = ()  # the last one held
    home: Path = ()  # the last one chosen freely, as opposed to forced by a failure
    pinned: bool = False  # routing algorithms may not move it
    reserved: bool = True  # False while it survives on a bypass with no room
    standby: Path | None = None
    bypasses: tuple[Bypass | None, ...] = ()  # one a hop
    labels: tuple[int, ...] = ()  # one a hop, once switches carry it
    reroutes: int = 0
    preemptions: int = 0

    @property
    def rank(self) -> tuple[int, int]:
        """Who is served first."""
        return self.spec.setup_priority, self.order


class PairPaths(NamedTuple):
    primary: Path | None
    secondary: Path | None


@dataclass(slots=True)
class Counts:
    offered: int = 0
    blocked: int = 0
    offered_bps: int = 0
    blocked_bps: int = 0
    rerouted: int = 0  # LSPs that changed path at least once
    reroutes: int = 0  # changes of path, for any reason
    moves: int = 0  # those that the routing algorithm asked for
    preemptions: int = 0


@dataclass
class Ledger:
    lsps: dict[str, Lsp] = field(default_factory=dict)
    pairs: dict[Pair, PairPaths] = field(default_factory=dict)
    counts: Counts = field(default_factory=Counts)

    def open(self, spec: SetUp) -> Lsp:
        request = Request(spec.ingress, spec.egress, spec.bandwidth_bps)
        pinned = spec.route is not None or spec.protection == "path" or spec.origin == "automatic"
        lsp = self.lsps[spec.name] = Lsp(spec, request, self.counts.offered, pinned=pinned)
        if spec.origin != "automatic":
            self.counts.offered += 1
            self.counts.offered_bps += spec.bandwidth_bps
        return lsp

    def block(self, lsp: Lsp) -> None:
        if lsp.spec.origin != "automatic":
            self.counts.blocked += 1
            self.counts.blocked_bps += lsp.spec.bandwidth_bps
        self.close(lsp, "blocked")

    def close(self, lsp: Lsp, state: Literal["blocked", "released"]) -> None:
        lsp.state = state
        if lsp.spec.origin == "random":
            del self.lsps[lsp.spec.name]

    def cut_by(
        self, arcs: Collection[int], dead: Collection[int], noticed: Collection[int]
    ) -> dict[str, bool]:
        """The LSPs over these arcs, and for each whether its bypasses get round all dead ones."""
        return {
            name: not any(arc in dead for arc in _over_bypasses(lsp, noticed))
            for name, lsp in self.lsps.items()
            if lsp.state == "up" and any(arc in arcs for arc in lsp.path)
        }

    def sections(
        self, topology: Topology, dead: Collection[int] = (), noticed: Collection[int] = ()
    ) -> dict[str, Any]:
        """The results' sections. `dead` arcs really are; the switches have `noticed` some."""
        described: dict[str, dict[str, Any]] = {"named": {}, "automatic": {}}
        for name, lsp in self.lsps.items():
            if lsp.spec.origin in described:
                described[lsp.spec.origin][name] = _describe(lsp, topology, dead, noticed)
        counts = self.counts
        sections: dict[str, Any] = {
            "lsps": described["named"],
            "requests": {
                "offered": counts.offered,
                "accepted": counts.offered - counts.blocked,
                "blocked": counts.blocked,
                "blocked_ratio": counts.blocked / (counts.offered or 1),
                "blocked_bandwidth_ratio": counts.blocked_bps / (counts.offered_bps or 1),
                "offered_bps": counts.offered_bps,
                "accepted_bps": counts.offered_bps - counts.blocked_bps,
                "rerouted": counts.rerouted,
                "reroutes": counts.reroutes,
                "moves": counts.moves,
                "preemptions": counts.preemptions,
            },
        }
        if described["automatic"]:
            sections["automatic_lsps"] = described["automatic"]
        if self.pairs:
            sections["pairs"] = [
                {
                    "from": topology.nodes[ingress].name,
                    "to": topology.nodes[egress].name,
                    "primary": topology.node_names(paths.primary or ()),
                    "secondary": topology.node_names(paths.secondary or ()),
                }
                for (ingress, egress), paths in self.pairs.items()
            ]
        return sections


def _describe(
    lsp: Lsp, topology: Topology, dead: Collection[int], noticed: Collection[int]
) -> dict[str, Any]:
    state, path = lsp.state, lsp.path
    # A stopped or unwitting head end believes in paths that are cut; results tell the truth.
    undetected = state == "up" and any(arc in dead for arc in path)
    if undetected:
        travelled = _over_bypasses(lsp, noticed)
        if any(arc in dead for arc in travelled):
            state = "down"
        else:
            path = travelled
    described = {
        "state": state,
        "from": topology.nodes[lsp.spec.ingress].name,
        "to": topology.nodes[lsp.spec.egress].name,
        "bandwidth_bps": lsp.spec.bandwidth_bps,
        "protection": lsp.spec.protection,
        "path": topology.node_names(path),
        "links": topology.link_names(path),
        "labels": list(lsp.labels) if path == lsp.path else [],
        "reroutes": lsp.reroutes,
        "preemptions": lsp.preemptions,
        "reserved": state == "up" and lsp.reserved and not undetected,
        "undetected_failure": undetected,
    }
    if lsp.spec.protection == "path":
        described["standby"] = topology.node_names(lsp.standby or ())
    if lsp.spec.protection == "local":
        hops = list(zip(topology.link_names(lsp.path), lsp.bypasses, strict=False))
        described["unprotected"] = [link for link, bypass in hops if bypass is None]
        described["bypasses"] = [
            {
                "link": link,
                "around": "node" if bypass.around_node else "link",
                "path": topology.node_names(bypass.path),
            }
            for link, bypass in hops
            if bypass is not None
        ]
    return described


def _over_bypasses(lsp: Lsp, noticed: Collection[int]) -> Path:
    """The arcs that packets take when the switches repair the path by themselves."""
    travelled: list[int] = []
    hop = 0
    while hop < len(lsp.path):
        bypass = lsp.bypasses[hop] if lsp.bypasses and lsp.path[hop] in noticed else None
        travelled += bypass.path if bypass else [lsp.path[hop]]
        hop += 2 if bypass and bypass.around_node else 1
    return tuple(travelled)

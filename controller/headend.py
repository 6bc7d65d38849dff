"""The head end: requests and failures in, paths and reservations out. It has no clock or I/O."""

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import Any

from controller import protection
from controller.checked import CheckedAlgorithm
from controller.commands import (
    Command,
    ExplicitRoute,
    MoveTo,
    Release,
    SetLink,
    SetUp,
    SetUpPair,
    UseAlgorithm,
)
from controller.events import Event, Kind
from controller.ledger import Ledger, Lsp, PairPaths
from controller.routing.base import Move, RoutingChoice
from controller.routing.disjoint import disjoint_pair
from controller.routing.network import Network
from topologies.model import Pair, Path, Topology

_STANDBY = "\0standby"  # a suffix that no LSP's name can have
_LOWEST_PRIORITY = 7
_by_rank = attrgetter("rank")


class Listener:
    """Hears what the switches should now carry. Admission needs no switches, and uses this one."""

    def lsp_changed(self, lsp: Lsp) -> None:
        """An LSP has a new state, path, standby or set of bypasses."""

    def pair_changed(self, pair: Pair, paths: PairPaths) -> None:
        """A multipath pair has new paths."""


class HeadEnd:
    def __init__(
        self, topology: Topology, routing: RoutingChoice, listener: Listener | None = None
    ) -> None:
        self.topology = topology
        self.network = Network(topology)
        self.ledger = Ledger()
        self.lsps = self.ledger.lsps
        self._algorithm = CheckedAlgorithm(routing, self.network)
        self._seed = routing.seed
        self._listener = listener or Listener()
        self._wants_secondary: dict[Pair, bool] = {}
        self._unsettled: dict[str, Lsp] = {}  # down, displaced, or short of a standby
        self._events: list[Event] = []
        self._now_s = 0.0

    def apply(self, command: Command, now_s: float) -> None:
        self._now_s = now_s
        match command:
            case SetUp():
                self._set_up(command)
            case Release(name):
                self._release(name)
            case MoveTo(name, route):
                self._move_to(name, route)
            case SetUpPair(ingress, egress, secondary):
                self._wants_secondary[ingress, egress] = secondary
                self._route_pair((ingress, egress))
            case SetLink(arcs, capacity_bps) if capacity_bps is not None:
                self._set_capacity(arcs, capacity_bps)
            case UseAlgorithm(routing):
                self._algorithm = CheckedAlgorithm(routing, self.network)

    def set_arcs(self, arcs: Iterable[int], up: bool, now_s: float) -> None:
        """Arcs have failed or are back. Arcs that fail together must be told together."""
        self._now_s = now_s
        changed = tuple(arc for arc in arcs if self.network.up[arc] != up)
        if not changed:
            return
        for arc in changed:
            self.network.set_up(arc, up)
        links = ", ".join(dict.fromkeys(self.topology.link_names(changed)))
        text = f"the head end learns that {links} is {'up' if up else 'down'}"
        self._events.append(Event(now_s, "link_up" if up else "link_down", text, arcs=changed))
        if not up:
            self._displace({key for arc in changed for key in self.network.crossing[arc]}, changed)
        self._settle()
        for lsp in self.lsps.values():
            if lsp.state == "up" and lsp.spec.protection == "local":
                self._protect(lsp)
        for pair in self._wants_secondary:
            self._route_pair(pair)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def sections(self, dead: Collection[int] = (), noticed: Collection[int] = ()) -> dict[str, Any]:
        return self.ledger.sections(self.topology, dead, noticed)

    # Commands

    def _set_up(self, spec: SetUp) -> None:
        if spec.name in self.lsps and self.lsps[spec.name].state in ("up", "down"):
            self._tell("refused", self.lsps[spec.name], "exists already")
            return
        lsp = self.ledger.open(spec)
        if self._place(lsp):
            self._make_moves(self._algorithm.rebalance(spec.name) if not lsp.pinned else ())
        elif spec.origin == "automatic":
            self._take_down(lsp)
        else:
            self.ledger.block(lsp)
            self._tell("blocked", lsp, "is blocked: no path has room")

    def _release(self, name: str) -> None:
        lsp = self.lsps.get(name)
        if lsp is None or lsp.state not in ("up", "down"):
            return
        self._unreserve(lsp)
        self._unsettled.pop(name, None)
        self.ledger.close(lsp, "released")
        self._listener.lsp_changed(lsp)
        self._tell("released", lsp, "is released")
        self._settle()

    def _move_to(self, name: str, route: ExplicitRoute) -> None:
        lsp = self.lsps.get(name)
        if lsp is None or lsp.state not in ("up", "down"):
            text = f"LSP {name} can't move: it isn't set up"
            self._events.append(Event(self._now_s, "refused", text, name))
        elif self._try_move(lsp, route, pin=True):
            self._settle()
        else:
            self._tell("refused", lsp, "can't move: the new path is down or has no room")

    def _set_capacity(self, arcs: tuple[int, ...], capacity_bps: int) -> None:
        shed: dict[str, int] = {}
        for arc in arcs:
            self.network.set_capacity(arc, capacity_bps)
        for arc in arcs:
            crossing = self.network.crossing[arc]
            excess = -int(self.network.residual_bps[arc])
            excess -= sum(shed[key] for key in crossing if key in shed)
            for key in sorted(crossing, key=self._tenacity, reverse=True):
                if excess > 0 and key not in shed and crossing[key].request.bandwidth_bps:
                    shed[key] = crossing[key].request.bandwidth_bps
                    excess -= shed[key]
        self._displace(shed)
        self._settle()

    def _route_pair(self, pair: Pair) -> None:
        paths = protection.multipath_for(
            self.network, pair, self._wants_secondary[pair], self._seed
        )
        if paths != self.ledger.pairs.get(pair):
            self.ledger.pairs[pair] = paths
            self._listener.pair_changed(pair, paths)

    # Finding room

    def _place(self, lsp: Lsp) -> bool:
        """Put an LSP that holds nothing on a path, by the gentlest means that works."""
        path = self._find(lsp)
        free = lsp.spec.route is None if not lsp.home else lsp.spec.protection != "none"
        if path is None and free and lsp.spec.origin != "automatic":
            path = self._make_room(lsp)
        victims: list[str] = []
        if path is None and lsp.spec.setup_priority < _LOWEST_PRIORITY:
            path, victims = self._preempt_for(lsp)
        if path is None:
            return False
        self._hold(lsp, path)
        for key in victims:
            if key in self.lsps:
                self.lsps[key].preemptions += 1
                self.ledger.counts.preemptions += 1
                self._tell("hit", self.lsps[key], f"is pre-empted by {lsp.spec.name}")
        self._displace(victims)
        self._protect(lsp)
        return True

    def _find(self, lsp: Lsp) -> Path | None:
        network, spec = self.network, lsp.spec
        if not lsp.home:
            if spec.route is not None:
                return self._resolve(spec.route, spec.bandwidth_bps)
        elif network.fits(lsp.home, spec.bandwidth_bps):
            return lsp.home
        elif spec.protection == "none":
            return None
        if spec.origin == "automatic":
            return network.shortest_path(lsp.request)
        path = self._algorithm.route(lsp.request)
        trapped = (
            path is not None
            and spec.protection == "path"
            and protection.standby_for(network, lsp.request, path) is None
        )
        if trapped and (pair := disjoint_pair(network, lsp.request)):
            return pair[0]
        return path

    def _resolve(self, route: ExplicitRoute, bandwidth_bps: int) -> Path | None:
        path = []
        for choices in route:
            fitting = [arc for arc in choices if self.network.fits((arc,), bandwidth_bps)]
            if not fitting:
                return None
            path.append(fitting[0])
        return tuple(path)

    def _make_room(self, lsp: Lsp) -> Path | None:
        rearrangement = self._algorithm.make_room(lsp.request)
        if rearrangement is None:
            return None
        moves, path = rearrangement
        self._make_moves(moves)
        return self._algorithm.checked_path(path, lsp.request)

    def _preempt_for(self, lsp: Lsp) -> tuple[Path | None, list[str]]:
        """RFC 3209: route as if weaker LSPs weren't there, and name those that no longer fit."""
        network, needed_bps = self.network, lsp.spec.bandwidth_bps
        weaker = [key for key in network.placed if self._tenacity(key)[0] > lsp.spec.setup_priority]
        if not weaker:
            return None, []
        lifted = {key: network.release(key) for key in sorted(weaker, key=self._tenacity)}
        path = self._find(lsp)
        room_bps = {arc: int(network.residual_bps[arc]) - needed_bps for arc in path or ()}
        victims = []
        for key, placement in lifted.items():
            network.reserve(key, *placement)
            shared = [arc for arc in placement.path if arc in room_bps]
            if any(room_bps[arc] < placement.request.bandwidth_bps for arc in shared):
                victims.append(key)
            else:
                for arc in shared:
                    room_bps[arc] -= placement.request.bandwidth_bps
        return path, victims

    def _tenacity(self, key: str) -> tuple[int, bool, int]:
        """Orders reservations from the last to give way to the first."""
        lsp = self.lsps[key.removesuffix(_STANDBY)]
        return lsp.spec.hold_priority, key.endswith(_STANDBY), lsp.order

    # Moving. The old reservation is lifted first, so that shared links count it once.

    def _make_moves(self, moves: Iterable[Move]) -> None:
        for name, answer in moves:
            lsp = self.lsps[name]
            self._unreserve(lsp)
            lsp.home = self._algorithm.checked_path(answer, lsp.request)
            self.ledger.counts.moves += lsp.home != lsp.path
            self._hold(lsp, lsp.home)
            self._protect(lsp)

    def _try_move(self, lsp: Lsp, route: ExplicitRoute, pin: bool = False) -> bool:
        keys = [key for key in self._keys(lsp) if key in self.network.placed]
        lifted = {key: self.network.release(key) for key in keys}
        path = self._resolve(route, lsp.spec.bandwidth_bps)
        if path is None:
            for key, placement in lifted.items():
                self.network.reserve(key, *placement)
            return False
        lsp.home, lsp.standby = path, None
        lsp.pinned |= pin
        self._hold(lsp, path)
        self._protect(lsp)
        return True

    # Recovery

    def _displace(self, keys: Collection[str], failed: tuple[int, ...] = ()) -> None:
        """Take these reservations away, and find their LSPs new paths, strongest first."""
        for key in keys:
            self.network.release(key)
            if key.endswith(_STANDBY):
                lsp = self.lsps[key.removesuffix(_STANDBY)]
                lsp.standby = None
                self._unsettled[lsp.spec.name] = lsp
                self._listener.lsp_changed(lsp)
        for lsp in sorted((self.lsps[key] for key in keys if key in self.lsps), key=_by_rank):
            if cut := tuple(arc for arc in failed if arc in lsp.path):
                self._events.append(Event(self._now_s, "hit", None, lsp.spec.name, cut))
            self._recover(lsp)

    def _recover(self, lsp: Lsp) -> None:
        standby = lsp.standby
        self._unreserve(lsp)
        if standby is not None:
            self._hold(lsp, standby)
            self._protect(lsp)
        elif self._place(lsp):
            pass
        elif self._bypassed(lsp) and (path := protection.path_over_bypasses(self.network, lsp)):
            self._hold(lsp, path, reserved=False)
            self._protect(lsp)
        else:
            self._take_down(lsp)

    def _bypassed(self, lsp: Lsp) -> bool:
        return lsp.spec.protection == "local" and not self.network.fits(lsp.path, 0)

    def _settle(self) -> None:
        """Capacity may have come back: retry what is down, then revert and protect the rest."""
        if not self._unsettled:
            return
        waiting = sorted(self._unsettled.values(), key=_by_rank)
        for _ in range(2):  # an LSP that goes home leaves room behind it
            for lsp in waiting:
                if lsp.state == "down" or not lsp.reserved:
                    self._retry(lsp)
            reverted = [lsp for lsp in waiting if self._displaced(lsp) and self._revert(lsp)]
            if not reverted:
                break
        for lsp in waiting:
            if lsp.state == "up":
                self._protect(lsp)

    def _retry(self, lsp: Lsp) -> None:
        key = lsp.spec.name
        unreserved = self.network.release(key) if key in self.network.placed else None
        if not self._place(lsp) and unreserved is not None:
            self.network.reserve(key, *unreserved)

    def _displaced(self, lsp: Lsp) -> bool:
        return lsp.state == "up" and lsp.spec.revert and lsp.path != lsp.home

    def _revert(self, lsp: Lsp) -> bool:
        return self._try_move(lsp, tuple((arc,) for arc in lsp.home))

    # Bookkeeping

    def _hold(self, lsp: Lsp, path: Path, reserved: bool = True) -> None:
        request = lsp.request if reserved else lsp.request._replace(bandwidth_bps=0)
        self.network.reserve(lsp.spec.name, request, path, reserved and not lsp.pinned)
        first, moved = not lsp.path, bool(lsp.path) and path != lsp.path
        changed = moved or lsp.state != "up"
        if moved:
            lsp.reroutes += 1
            self.ledger.counts.reroutes += lsp.spec.origin != "automatic"
            self.ledger.counts.rerouted += lsp.spec.origin != "automatic" and lsp.reroutes == 1
            lsp.bypasses = ()
        lsp.state, lsp.path, lsp.home, lsp.reserved = "up", path, lsp.home or path, reserved
        if changed:
            self._listener.lsp_changed(lsp)
        if changed and (lsp.spec.origin == "named" or not first):
            how = "moves to" if moved else "is up on"
            proviso = "" if reserved else ", with no room to reserve"
            self._tell("up", lsp, f"{how} {' > '.join(self.topology.node_names(path))}{proviso}")

    def _protect(self, lsp: Lsp) -> None:
        """Give an LSP that is up what protection it lacks, and note whether it wants more."""
        unprotected = False
        if lsp.spec.protection == "local":
            bypasses = protection.bypasses_for(self.network, lsp)
            if bypasses != lsp.bypasses:
                lsp.bypasses = bypasses
                self._listener.lsp_changed(lsp)
        elif lsp.spec.protection == "path" and lsp.standby is None:
            lsp.standby = protection.standby_for(self.network, lsp.request, lsp.path)
            unprotected = lsp.standby is None
            if lsp.standby is not None:
                self.network.reserve(lsp.spec.name + _STANDBY, lsp.request, lsp.standby, False)
            self._listener.lsp_changed(lsp)
        if unprotected or not lsp.reserved or self._displaced(lsp):
            self._unsettled[lsp.spec.name] = lsp
        else:
            self._unsettled.pop(lsp.spec.name, None)

    def _take_down(self, lsp: Lsp) -> None:
        lsp.state = "down"
        self._unsettled[lsp.spec.name] = lsp
        self._listener.lsp_changed(lsp)
        self._tell("down", lsp, "is down")

    def _keys(self, lsp: Lsp) -> tuple[str, str]:
        return lsp.spec.name, lsp.spec.name + _STANDBY

    def _unreserve(self, lsp: Lsp) -> None:
        for key in self._keys(lsp):
            if key in self.network.placed:
                self.network.release(key)
        lsp.standby = None

    def _tell(self, kind: Kind, lsp: Lsp, what: str) -> None:
        name = lsp.spec.name
        if lsp.spec.origin == "named":
            self._events.append(Event(self._now_s, kind, f"LSP {name} {what}", name))
        elif kind == "up":
            self._events.append(Event(self._now_s, kind, None, name))

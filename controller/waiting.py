"""The LSPs that want something: a path, a reservation, their own path back, or a standby."""

import heapq
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal, TypeAlias

from controller import protection
from controller.ledger import Lsp
from controller.placement import Placer
from controller.routing.network import Network

Want: TypeAlias = Literal["needs_room", "displaced", "needs_standby"]  # properties of an Lsp


@dataclass(slots=True, eq=False)
class _Group:
    """LSPs in one plight. They succeed or fail alike, so one refusal answers for them all."""

    plight: Hashable
    bandwidth_bps: int
    wants: list[Want]
    lsps: dict[Lsp, None] = field(default_factory=dict)
    short_of_room: set[Want] = field(default_factory=set)  # when the list was last served


class WaitingList:
    def __init__(self, network: Network, placer: Placer) -> None:
        self._network = network
        self._placer = placer
        self._attempts: dict[Want, Callable[[Lsp], bool]] = {
            "needs_room": placer.retry,
            "displaced": placer.revert,
            "needs_standby": placer.add_standby,
        }
        self._groups: dict[Hashable, _Group] = {}
        self._group_of: dict[Lsp, _Group] = {}
        self._cut_off: dict[Lsp, None] = {}  # only a repair can help these, not a release
        self._last_room_bps = network.room_bps.copy()
        self._short: list[tuple[_Group, Want]] = []  # found since the last success

    def review(self, lsp: Lsp) -> None:
        """File an LSP that has changed under what it now waits for, if anything."""
        self._cut_off.pop(lsp, None)
        if (group := self._group_of.pop(lsp, None)) is not None:
            del group.lsps[lsp]
            if not group.lsps:
                del self._groups[group.plight]
        if not (lsp.needs_room or lsp.displaced or lsp.needs_standby):
            return
        wants = [want for want in self._attempts if getattr(lsp, want)]
        if not any(self._has_way(lsp, want, 0) for want in wants):
            self._cut_off[lsp] = None
            return
        means = lsp.spec.setup_priority, lsp.spec.protection, lsp.spec.origin
        plight = *wants, means, lsp.request, lsp.home, lsp.path, lsp.standby
        group = self._groups.setdefault(plight, _Group(plight, lsp.spec.bandwidth_bps, wants))
        group.lsps[lsp] = None
        self._group_of[lsp] = group

    def algorithm_changed(self) -> None:
        for group in self._groups.values():
            group.short_of_room.clear()

    def links_repaired(self) -> None:
        for lsp in list(self._cut_off):
            self.review(lsp)

    def serve(self) -> None:
        """Room may have come back. Working paths get it first, and standbys what is left."""
        self._review_touched()
        if not self._groups:
            return
        # An LSP that goes home, or pre-empts, leaves room behind it.
        while self._offer("needs_room") or self._offer("displaced"):
            self._review_touched()
        self._offer("needs_standby")
        while self._short:
            group, want = self._short.pop()
            group.short_of_room.add(want)
        self._last_room_bps = self._network.room_bps.copy()

    def _review_touched(self) -> None:
        for lsp in self._placer.touched:
            self.review(lsp)

    def _offer(self, want: Want) -> bool:
        """Make an attempt for each LSP with this want, strongest first. Did any succeed?"""
        new_sizes_bps = self._sizes_with_new_room()
        queues = [
            (lsps[-1].rank, lsps, group)
            for group in self._groups.values()
            if want in group.wants
            and (want not in group.short_of_room or group.bandwidth_bps in new_sizes_bps)
            and (lsps := sorted(group.lsps, key=attrgetter("order"), reverse=True))
        ]
        heapq.heapify(queues)
        served = False
        while queues:
            _, lsps, group = heapq.heappop(queues)
            if want in group.short_of_room and group.bandwidth_bps not in new_sizes_bps:
                continue
            lsp = lsps.pop()
            if getattr(lsp, want):
                if not self._attempts[want](lsp):
                    self._note_refusal(group, lsp, want)
                    continue
                served, new_sizes_bps = True, self._sizes_with_new_room()
                self._short.clear()
            if lsps:
                heapq.heappush(queues, (lsps[-1].rank, lsps, group))
        return served

    def _note_refusal(self, group: _Group, lsp: Lsp, want: Want) -> None:
        """Unless room is all that the group lacks, it must be tried again every time."""
        group.short_of_room.discard(want)
        if want != "needs_room" or not (
            self._placer.can_push_aside(lsp) or self._has_way(lsp, want, group.bandwidth_bps)
        ):
            self._short.append((group, want))

    def _sizes_with_new_room(self) -> range:
        """Covers each bandwidth that some arc has room for, and hadn't when last served."""
        before, now = self._last_room_bps, self._network.room_bps
        gained = now > before
        return range(before[gained].min() + 1, now[gained].max() + 1) if gained.any() else range(0)

    def _has_way(self, lsp: Lsp, want: Want, bandwidth_bps: int) -> bool:
        network = self._network
        if want == "displaced" or (want == "needs_room" and lsp.only_route is not None):
            return network.fits(lsp.home, bandwidth_bps)
        request = lsp.request._replace(bandwidth_bps=bandwidth_bps)
        if want == "needs_standby":
            return protection.standby_for(network, request, lsp.path) is not None
        return network.shortest_path(request) is not None

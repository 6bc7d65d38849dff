# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""The multipath edge: it splits a host's packets over two LSPs, and turns RM packets round."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdint import int64_t, uint32_t, uint64_t
from cython.cimports.traffic.abr import AbrSource
from cython.cimports.traffic.chance import Chance
from cython.cimports.traffic.flowtable import (
    ON_PRIMARY,
    ON_SECONDARY,
    UNDECIDED,
    ActiveFlow,
    ActiveFlows,
)
from cython.cimports.traffic.marks import PRIMARY_RM, PRIMARY_RM_BACK, is_mark, is_secondary
from cython.cimports.traffic.packet import BACKWARD_RM, DATA, EDGE, FORWARD_RM, NOT_IP, Packet
from cython.cimports.traffic.scheduler import Element, Scheduler

from traffic.scheduler import to_ns
from traffic.spec import Multipath

FLOWLET_MARGIN_S = 0.005


@cython.final
@cython.cclass
class Splitter(Element):
    """Random Early Reroute for one destination. `secondary` is None in mode `single`."""

    primary = cython.declare(AbrSource, visibility="readonly")
    secondary = cython.declare(AbrSource, visibility="readonly")
    moves = cython.declare(int64_t, visibility="readonly")  # of running flows between the LSPs
    chance: Chance
    by_flow: cython.bint
    by_flowlet: cython.bint
    min_th_ns: cython.double
    max_th_ns: cython.double
    d_max_ns: cython.double
    margin_ns: cython.double
    p0: cython.double
    gamma: cython.double
    delta_ns: cython.double
    flows: ActiveFlows

    def __init__(
        self,
        scheduler: Scheduler,
        multipath: Multipath,
        primary: AbrSource,
        secondary: AbrSource | None,
        chance: Chance,
    ) -> None:
        Element.__init__(self, scheduler)
        self.primary = primary
        self.secondary = secondary
        self.chance = chance
        self.by_flow = multipath.mode in ("flow", "flowlet")
        self.by_flowlet = multipath.mode == "flowlet"
        self.min_th_ns = multipath.min_th_s * 1e9
        self.max_th_ns = multipath.max_th_s * 1e9
        self.d_max_ns = multipath.d_max_s * 1e9
        margin_s = multipath.flowlet_margin_s
        self.margin_ns = (FLOWLET_MARGIN_S if margin_s is None else margin_s) * 1e9
        self.p0 = multipath.p0
        self.gamma = multipath.gamma
        self.flows = ActiveFlows(to_ns(multipath.t_out_s))

    @cython.cfunc
    def receive(self, packet: Packet) -> cython.void:
        primary_ns: cython.double = self.primary.queue_delay_ns()
        secondary_ns: cython.double = INFINITY
        lsp: AbrSource = self.primary
        if self.secondary is not None:
            secondary_ns = self.secondary.queue_delay_ns()
            # Equation 1. An estimate is infinite while its LSP may send nothing, hence the cap.
            difference_ns = min(primary_ns, self.d_max_ns) - min(secondary_ns, self.d_max_ns)
            self.delta_ns += self.gamma * (difference_ns - self.delta_ns)
            if self.by_flow:
                self._follow_flow(packet, primary_ns, secondary_ns)
                return
            lsp = self._choose(primary_ns, secondary_ns)
        if (primary_ns if lsp is self.primary else secondary_ns) < self.d_max_ns:
            lsp.receive(packet)
        else:
            packet.drop(EDGE)

    @cython.cfunc
    def _choose(self, primary_ns: cython.double, secondary_ns: cython.double) -> AbrSource:
        """Policy 2. With both queues too long, the packet is then refused by the one chosen."""
        if secondary_ns >= self.d_max_ns:
            return self.primary
        if primary_ns >= self.d_max_ns or self.delta_ns > self.max_th_ns:
            return self.secondary
        if self.delta_ns <= self.min_th_ns:
            return self.primary
        p = self.p0 * (self.delta_ns - self.min_th_ns) / (self.max_th_ns - self.min_th_ns)
        return self.secondary if self.chance.uniform() < p else self.primary

    @cython.cfunc
    def _follow_flow(
        self, packet: Packet, primary_ns: cython.double, secondary_ns: cython.double
    ) -> cython.void:
        now_ns: int64_t = self.scheduler.now_ns
        key: uint64_t = packet.flow_key
        if packet.account is not None:  # its source port repeats, and the simulator has none
            key = cython.cast(uint64_t, packet.account.number) << 32 | packet.flow
        flow: cython.pointer[ActiveFlow] = self.flows.see(key, now_ns)
        lsp: AbrSource = self.secondary if flow.route == ON_SECONDARY else self.primary
        unbound: cython.bint = flow.route == UNDECIDED or not lsp.alive
        if unbound or (self.by_flowlet and self._in_safe_gap(flow, primary_ns, secondary_ns)):
            lsp = self._choose(primary_ns, secondary_ns)
        queue_ns: cython.double = primary_ns if lsp is self.primary else secondary_ns
        if queue_ns >= self.d_max_ns:
            packet.drop(EDGE)
            return
        route = ON_PRIMARY if lsp is self.primary else ON_SECONDARY
        self.moves += flow.route not in (UNDECIDED, route)
        flow.route = route
        flow.accepted_ns = now_ns
        flow.delay_ns = queue_ns + lsp.network_delay_ns
        lsp.receive(packet)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _in_safe_gap(
        self,
        flow: cython.pointer[ActiveFlow],
        primary_ns: cython.double,
        secondary_ns: cython.double,
    ) -> cython.bint:
        """Whether a packet sent on the other LSP now would still arrive after the flow's last."""
        other_ns: cython.double = primary_ns + self.primary.network_delay_ns
        if flow.route == ON_PRIMARY:
            other_ns = secondary_ns + self.secondary.network_delay_ns
        gap_ns: cython.double = self.scheduler.now_ns - flow.accepted_ns
        return gap_ns > fabs(flow.delay_ns - other_ns) + self.margin_ns


@cython.final
@cython.cclass
class Ingress(Element):
    """Takes a host's packets. Its `output`, like that of its LSPs, is the switch."""

    splitters = cython.declare(dict, visibility="readonly")  # by destination address
    forged = cython.declare(int64_t, visibility="readonly")

    def __init__(self, scheduler: Scheduler) -> None:
        Element.__init__(self, scheduler)
        self.splitters = {}

    @cython.cfunc
    def receive(self, packet: Packet) -> cython.void:
        if packet.kind in (FORWARD_RM, BACKWARD_RM):
            self.forged += 1
            return
        splitter: Splitter = cython.cast(Splitter, self.splitters.get(packet.destination))
        if splitter is not None and packet.kind == DATA:
            splitter.receive(packet)
            return
        if is_mark(packet.dscp):
            packet.dscp = 0
        self.output.receive(packet)


@cython.final
@cython.cclass
class Egress(Element):
    """Takes what the switch delivers. Its `output` is the host."""

    ingress: Ingress
    # Bytes from the kernel's stack that were split: [all, secondary], by the source's address.
    kernel_bytes = cython.declare(dict, visibility="readonly")

    def __init__(self, scheduler: Scheduler, ingress: Ingress) -> None:
        Element.__init__(self, scheduler)
        self.ingress = ingress
        self.kernel_bytes = {}

    @cython.cfunc
    def receive(self, packet: Packet) -> cython.void:
        if packet.kind == FORWARD_RM:
            self._turn_round(packet)
        elif packet.kind == BACKWARD_RM:
            self._feed_back(packet)
        else:
            if packet.kind != NOT_IP and is_mark(packet.dscp):
                self._count(packet)
                packet.dscp = 0
            self.output.receive(packet)

    @cython.cfunc
    def _turn_round(self, packet: Packet) -> cython.void:
        sender: uint32_t = packet.source
        packet.source = packet.destination
        packet.destination = sender
        packet.kind = BACKWARD_RM
        packet.dscp += PRIMARY_RM_BACK - PRIMARY_RM
        self.ingress.output.receive(packet)

    @cython.cfunc
    def _feed_back(self, packet: Packet) -> cython.void:
        splitter: Splitter = cython.cast(Splitter, self.ingress.splitters.get(packet.source))
        if splitter is not None:
            lsp: AbrSource = splitter.secondary if is_secondary(packet.dscp) else splitter.primary
            if lsp is not None:
                lsp.feedback(packet)

    @cython.cfunc
    def _count(self, packet: Packet) -> cython.void:
        secondary_bytes: cython.int = packet.size if is_secondary(packet.dscp) else 0
        if packet.account is not None:
            packet.account.split_bytes += packet.size
            packet.account.secondary_bytes += secondary_bytes
        elif (totals := self.kernel_bytes.get(packet.source)) is not None:
            totals[0] += packet.size
            totals[1] += secondary_bytes

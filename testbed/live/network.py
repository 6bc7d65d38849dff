"""Builds the real network: a host and a switch for each node, and veths for the link model."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv4Address
from itertools import count
from typing import Any

from mininet.net import Mininet

from controller.cabling import HOST_PORT, Cable, Cabling, Port
from testbed.dataplane.linux import netns
from testbed.dataplane.wiring import Interface, Wiring
from testbed.live import system
from testbed.live.carrier import Carriers
from testbed.live.controller_process import OPENFLOW_PORT
from testbed.live.nodes import BatchedInterface, BatchedLink, EdgeHost, UserspaceSwitch
from testbed.live.supervisor import Supervisor
from testbed.plan import Bfd, Plan
from topologies.addressing import HOST_MAC, host_address

_HOST_MTU = 1500
_CORE_MTU = _HOST_MTU + 2 * 4  # an LSP's label, and a bypass's
_CONTROL_NETWORK = IPv4Address("172.16.0.0")  # a /31 for each switch


class LiveNetwork:
    """Node n is Mininet's host h<n+1> and switch s<n+1>, whatever it is called."""

    def __init__(self, plan: Plan, cabling: Cabling, supervisor: Supervisor) -> None:
        self._cabling = cabling
        self._supervisor = supervisor
        self._has_edges = plan.multipath is not None
        self._carriers: dict[int, Carriers] = {}
        self._interface_index: dict[str, int] = {}
        # The kernel delays a veth's carrier by up to a second if both ends have the same index.
        self._indices = count(1000)
        self._ip_commands: dict[Any, list[str]] = defaultdict(list)  # by node; None: our own

        Mininet.inited = True  # or it would change the host's sysctls
        self.mininet = Mininet(
            host=EdgeHost,
            switch=UserspaceSwitch,
            link=BatchedLink,
            intf=BatchedInterface,
            controller=None,
            build=False,
        )
        self.hosts: list[EdgeHost] = []
        self.switches: list[UserspaceSwitch] = []
        for number, node in enumerate(plan.topology.nodes, 1):
            self.hosts.append(self.mininet.addHost(f"h{number}"))
            self.switches.append(
                self.mininet.addSwitch(
                    f"s{number}", title=node.name, supervisor=supervisor, dpid=f"{number:x}"
                )
            )
            supervisor.attend()
        self.wiring = self._wire()
        self.mininet.built = True

    def start_switches(self, bfd: Bfd | None) -> None:
        empty = self._supervisor.folder / "empty.db"
        system.run(["ovsdb-tool", "create", str(empty)])

        def start(node: int) -> None:
            controller = f"tcp:{_CONTROL_NETWORK + 2 * node}:{OPENFLOW_PORT}"
            self.switches[node].start_database(empty, controller, bfd)
            self.switches[node].boot()

        self._for_each(start, range(len(self.switches)))

    def set_carrier(self, cable: Cable, up: bool) -> None:
        for port in cable.tail, cable.head:
            self._carriers[port.node].set(self._interface_index[self._port_name(port)], up)

    def add_address(self, node: int, address: int) -> None:
        """Let a host's kernel answer at an LSP's address."""
        self.hosts[node].configure([f"address replace {IPv4Address(address)}/32 dev lo"])

    def _wire(self) -> Wiring:
        for pid in None, *(node.pid for node in (*self.hosts, *self.switches)):
            netns.disable_ipv6(pid)
        wiring = Wiring([], {}, {}, {})
        for node, switch in enumerate(self.switches):
            self._wire_host(node, wiring)
            self._wire_control(node)
            self._carriers[node] = Carriers(switch.pid)
            wiring.discards[node] = Interface(switch.pid, switch.name)
        for cable in self._cabling.cables:
            tail, head = cable.tail, cable.head
            switches = self.switches[tail.node], self.switches[head.node]
            self.mininet.addLink(*switches, tail.number, head.number)
            ends = [
                self._inner_end(switch, self._port_name(port), _CORE_MTU)
                for switch, port in zip(switches, (tail, head), strict=True)
            ]
            wiring.cables.append((ends[0], ends[1]))
        system.run(["ip", "-batch", "-"], "\n".join(self._ip_commands.pop(None)) + "\n")
        self._for_each(self._configure, list(self._ip_commands))
        return wiring

    def _wire_host(self, node: int, wiring: Wiring) -> None:
        host, switch = self.hosts[node], self.switches[node]
        link = self.mininet.addLink(host, switch, 0, HOST_PORT, addr1=HOST_MAC)
        outer, port = link.intf1.name, link.intf2.name
        if self._has_edges:
            wiring.edges[node] = (
                self._inner_end(host, outer, _HOST_MTU),
                self._inner_end(switch, port, _HOST_MTU),
            )
        else:
            self._veth((host, outer), (switch, port), _HOST_MTU)
        link.intf1.ip, link.intf1.prefixLen = str(IPv4Address(host_address(node))), 8
        self._ip_commands[host] += [
            "link set lo up",
            f"address add {link.intf1.ip}/8 dev {outer}",
        ]
        wiring.hosts[node] = Interface(host.pid, outer)

    def _wire_control(self, node: int) -> None:
        switch = self.switches[node]
        ends = (None, f"{switch.name}-control"), (switch, "control")
        self._veth(*ends, _HOST_MTU)
        for offset, (owner, name) in enumerate(ends):
            address = _CONTROL_NETWORK + 2 * node + offset
            self._ip_commands[owner].append(f"address add {address}/31 dev {name}")

    def _inner_end(self, owner: Any, name: str, mtu: int) -> Interface:
        inner = name.replace("-eth", "-wire")
        self._veth((None, inner), (owner, name), mtu)
        return Interface(None, inner)

    def _veth(self, near: tuple[Any, str], far: tuple[Any, str], mtu: int) -> None:
        """With one MAC address at every end and ARP off, nothing is ever broadcast."""
        ends = []
        for owner, name in near, far:
            index = self._interface_index[name] = next(self._indices)
            place = "" if owner is None else f" netns {owner.pid}"
            ends.append(f"name {name} index {index} address {HOST_MAC} mtu {mtu}{place}")
            self._ip_commands[owner].append(f"link set {name} arp off up")
        self._ip_commands[None].insert(0, f"link add {ends[0]} type veth peer {ends[1]}")

    def _configure(self, node: Any) -> None:
        node.configure(self._ip_commands[node])
        if isinstance(node, EdgeHost):
            # With these on, ping works and TCP hangs: no one would fill in checksums or segment.
            offloads = ["tx", "off", "tso", "off", "gso", "off"]
            system.run(node.within(["ethtool", "-K", node.defaultIntf().name, *offloads]))

    def _port_name(self, port: Port) -> str:
        return str(self.switches[port.node].intfs[port.number].name)

    def _for_each(self, work: Callable[[Any], None], items: Iterable[Any]) -> None:
        pool = ThreadPoolExecutor(2 * (os.cpu_count() or 1) + 2)
        try:
            for job in [pool.submit(work, item) for item in items]:
                while not job.done():
                    self._supervisor.attend(0.002)
                job.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

"""Builds the topology that a scenario's `topology` section describes."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

from testbed.scenario.document import as_typed
from testbed.scenario.files import Files, is_file
from testbed.scenario.lookup import Lookup
from testbed.scenario.model import TopologySpec
from testbed.scenario.places import mistake, under
from topologies import catalogue, units
from topologies.connectivity import hops_from, neighbours, unserved_demands
from topologies.draft import Defaults, Draft
from topologies.errors import quote
from topologies.load import load, load_demands
from topologies.model import Arc, Demand, Pair, Topology

MOST_NODES_FOR_ALL_PAIRS = 1000


def build_topology(
    spec: TopologySpec, name: str, files: Files, buffer_bytes: int | None
) -> tuple[TopologySpec, Topology]:
    """The topology, and a section that gives it again from any folder."""
    if spec.buffer_bytes is not None:
        buffer_bytes = spec.buffer_bytes
    defaults = Defaults(
        spec.capacity_bps, spec.delay_s, buffer_bytes, spec.scale, spec.demand_scale
    )
    if spec.links:
        draft = _inline(spec, name)
    else:
        with under("source"):
            spec, draft = _from_source(spec, files)
    if isinstance(spec.demands, str):
        spec = spec.filled(demands=str(files.require(spec.demands, "demands")))
        load_demands(draft, str(spec.demands), files.folder)
    elif spec.demands is not None:
        _replace_demands(draft, spec)
    topology = draft.build(defaults)
    if isinstance(spec.source, Draft):
        spec = _written_out(topology).filled(pairs=spec.pairs or _pair_names(topology) or None)
    return spec, topology


def _from_source(spec: TopologySpec, files: Files) -> tuple[TopologySpec, Draft]:
    if isinstance(spec.source, Draft):
        return spec, deepcopy(spec.source)
    source = as_typed(spec.source)
    path = files.locate(source)
    if is_file(path) and (spec.format or catalogue.find(source.strip()) is None):
        source = str(path.resolve())
    return spec.filled(source=source), load(source, files.folder, format=spec.format)


def _inline(spec: TopologySpec, name: str) -> Draft:
    draft = Draft(name, "written in the scenario", geographic=bool(spec.geographic))
    for position, node in enumerate(spec.nodes or ()):
        with under("nodes", position):
            if node.name in draft.node_index:
                raise mistake(f"the node {quote(node.name)} is listed twice")
            draft.add_node(node.name, node.position)
    for position, link in enumerate(spec.links or ()):
        ends = link.between or (str(link.tail), str(link.head))
        with under("links", position):
            for end in ends if spec.nodes else ():
                draft.find_node(end)
            draft.add_link(
                *ends,
                name=link.name,
                capacity_bps=link.capacity_bps,
                delay_s=link.delay_s,
                buffer_bytes=link.buffer_bytes,
                loss=link.loss,
                one_way=link.between is None,
            )
    return draft


def _replace_demands(draft: Draft, spec: TopologySpec) -> None:
    if draft.demands:
        draft.note("The scenario's demands replace those of the source.")
    draft.demands = []
    for position, demand in enumerate(spec.demands if isinstance(spec.demands, list) else ()):
        with under("demands", position):
            draft.add_demand(demand.ingress, demand.egress, demand.rate_bps)


def _written_out(topology: Topology) -> TopologySpec:
    """A graph from Python as inline links, since results must name what they were measured on."""
    names = [node.name for node in topology.nodes]
    return TopologySpec.read(
        {
            "nodes": [{"name": node.name, "position": node.position} for node in topology.nodes],
            "geographic": topology.geographic,
            "links": list(_links(topology, names)),
            "demands": [
                {"from": names[d.ingress], "to": names[d.egress], "rate": f"{d.rate_bps}bps"}
                for d in topology.demands
            ],
        }
    )


def _pair_names(topology: Topology) -> list[tuple[str, str]]:
    return [(topology.nodes[a].name, topology.nodes[b].name) for a, b in topology.pairs]


def _links(topology: Topology, names: list[str]) -> Iterator[dict[str, Any]]:
    def properties(arc: Arc) -> dict[str, str]:
        return {
            "name": arc.link,
            "capacity": units.format_rate(arc.capacity_bps),
            "delay": units.format_time(arc.delay_s),
            "buffer": units.format_size(arc.buffer_bytes),
            "loss": units.format_ratio(arc.loss),
        }

    for arc in topology.arcs:
        if arc.reverse is None or properties(arc) != properties(topology.arcs[arc.reverse]):
            yield {"from": names[arc.tail], "to": names[arc.head]} | properties(arc)
        elif arc.index < arc.reverse:
            yield {"between": [names[arc.tail], names[arc.head]]} | properties(arc)


def stated_pairs(spec: TopologySpec, lookup: Lookup) -> tuple[Pair, ...]:
    """The scenario's pairs, or else the source's. There may be none."""
    if spec.pairs is None:
        return lookup.topology.pairs
    if spec.pairs == "all":
        return all_pairs(lookup.topology)
    pairs: dict[Pair, None] = {}
    for position, names in enumerate(spec.pairs):
        with under("pairs", position):
            pair = lookup.pair(*names, trails=(0, 1))
            if pair in pairs:
                raise mistake("this pair is listed twice")
            pairs[pair] = None
    return tuple(pairs)


def all_pairs(topology: Topology) -> tuple[Pair, ...]:
    """Every ordered pair that a path joins."""
    if len(topology.nodes) > MOST_NODES_FOR_ALL_PAIRS:
        cause = f"all pairs are too many beyond {MOST_NODES_FOR_ALL_PAIRS:,} nodes"
        raise mistake(cause, "List some in topology.pairs.")
    adjacent = neighbours(topology, directed=True)
    return tuple(
        (ingress, egress)
        for ingress in range(len(adjacent))
        for egress in sorted(hops_from(ingress, adjacent))
        if egress != ingress
    )


def unreachable(topology: Topology, pairs: Iterable[Pair]) -> list[Pair]:
    asked = tuple(Demand(*pair, 0) for pair in dict.fromkeys(pairs))
    return [(d.ingress, d.egress) for d in unserved_demands(replace(topology, demands=asked))]

"""A topology as GraphML or as a scenario. Either reads back as the same network."""

import json
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from xml.sax.saxutils import escape, quoteattr

from topologies.draft import fallback_buffer_bytes
from topologies.model import Arc, Topology
from topologies.units import format_rate, format_ratio, format_size, format_time

_GRAPHML_KEYS = {  # each name carries its unit
    "graph": {"demands_bps": "string", "pairs": "string"},
    "node": {"Longitude": "double", "Latitude": "double", "x": "double", "y": "double"},
    "edge": {
        "name": "string",
        "capacity_bps": "long",
        "delay_s": "double",
        "buffer_bytes": "long",
        "loss_percent": "double",
    },
}


def is_symmetric(arc: Arc, opposite: Arc | None) -> bool:
    """Whether a link has two directions that are alike."""
    return opposite is not None and all(
        getattr(arc, value) == getattr(opposite, value)
        for value in ("capacity_bps", "delay_s", "buffer_bytes", "loss")
    )


def to_graphml(topology: Topology) -> str:
    return "".join(f"{line}\n" for line in _graphml_lines(topology))


def _graphml_lines(topology: Topology) -> Iterator[str]:
    names = [node.name for node in topology.nodes]
    # networkx refuses a mix of directed and undirected edges.
    undirected = all(is_symmetric(*link) for link in topology.links)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, keys in _GRAPHML_KEYS.items():
        for key, kind in keys.items():
            yield f'  <key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
    yield f'  <graph edgedefault="{"undirected" if undirected else "directed"}">'
    lists = {
        "demands_bps": [[names[d.ingress], names[d.egress], d.rate_bps] for d in topology.demands],
        "pairs": [[names[a], names[b]] for a, b in topology.pairs],
    }
    yield from (f"    {_data({key: json.dumps(rows)})}" for key, rows in lists.items() if rows)
    axes = ("Longitude", "Latitude") if topology.geographic else ("x", "y")
    for node in topology.nodes:
        position = dict(zip(axes, node.position, strict=True)) if node.position else {}
        yield f"    <node id={quoteattr(node.name)}>{_data(position)}</node>"
    for arc in [arc for arc, _ in topology.links] if undirected else topology.arcs:
        values = {
            "name": arc.link,
            "capacity_bps": arc.capacity_bps,
            "delay_s": arc.delay_s,
            "buffer_bytes": arc.buffer_bytes,
            "loss_percent": f"{Decimal(repr(arc.loss)).scaleb(2):f}",
        }
        ends = f"source={quoteattr(names[arc.tail])} target={quoteattr(names[arc.head])}"
        yield f"    <edge {ends}>{_data(values)}</edge>"
    yield "  </graph>"
    yield "</graphml>"


def _data(values: Mapping[str, object]) -> str:
    return "".join(
        f'<data key="{key}">{escape(str(value))}</data>' for key, value in values.items()
    )


def to_scenario(topology: Topology) -> str:
    names = [_scalar(node.name) for node in topology.nodes]
    lists = {
        "nodes": [
            f"{{name: {name}, position: {json.dumps(node.position)}}}" if node.position else name
            for name, node in zip(names, topology.nodes, strict=True)
        ],
        "links": [entry for link in topology.links for entry in _link_entries(names, *link)],
        "pairs": [f"[{names[a]}, {names[b]}]" for a, b in topology.pairs],
        "demands": [
            f"{{from: {names[d.ingress]}, to: {names[d.egress]}, rate: {format_rate(d.rate_bps)}}}"
            for d in topology.demands
        ],
    }
    comments = filter(None, (topology.name, topology.provenance, *topology.notes))
    lines = [f"# {''.join(filter(str.isprintable, comment))}" for comment in comments]
    lines += ["topology:", *(["  geographic: true"] if topology.geographic else [])]
    for key, entries in lists.items():
        if entries:
            lines += [f"  {key}:", *(f"    - {entry}" for entry in entries)]
    return "\n".join(lines) + "\n"


def _link_entries(names: list[str], arc: Arc, opposite: Arc | None) -> Iterator[str]:
    symmetric = is_symmetric(arc, opposite)
    for each in (arc,) if symmetric or opposite is None else (arc, opposite):
        tail, head = names[each.tail], names[each.head]
        parts = [
            f"name: {_scalar(each.link)}",
            f"between: [{tail}, {head}]" if symmetric else f"from: {tail}, to: {head}",
            f"capacity: {format_rate(each.capacity_bps)}",
            f"delay: {format_time(each.delay_s)}",
        ]
        if each.buffer_bytes != fallback_buffer_bytes(each.capacity_bps):
            parts.append(f"buffer: {format_size(each.buffer_bytes)}")
        if each.loss:
            parts.append(f"loss: {format_ratio(each.loss)}")
        yield f"{{{', '.join(parts)}}}"


def _scalar(name: str) -> str:
    """A name as YAML: bare if no version of YAML could take it for anything but text."""
    is_word = re.fullmatch(r"[^\W\d_]([\w .-]*\w)?", name)
    if is_word and name.lower() not in (
        "y",
        "n",
        "yes",
        "no",
        "on",
        "off",
        "true",
        "false",
        "null",
    ):
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable())

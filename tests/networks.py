"""Topologies from text, and in a form that is easy to compare."""

import textwrap
from pathlib import Path

from topologies.load import load

MBPS = 1_000_000


def read(folder: Path, content, name="net.txt", demands=None, defaults=None, format=None):
    for file, text in ((name, content), ("demands.txt", demands)):
        if text is not None:
            data = text if isinstance(text, bytes) else textwrap.dedent(text).encode()
            (folder / file).write_bytes(data)
    matrix = None if demands is None else "demands.txt"
    return load(name, folder, demands=matrix, format=format).build(defaults)


def names(topology):
    return [node.name for node in topology.nodes]


def arcs(topology):
    """Tail, head, Mbit/s and ms, sorted."""
    name = names(topology)
    return sorted(
        (name[arc.tail], name[arc.head], arc.capacity_bps / MBPS, round(arc.delay_s * 1000, 9))
        for arc in topology.arcs
    )


def both_ways(*links):
    return sorted(arc for a, b, *rest in links for arc in ((a, b, *rest), (b, a, *rest)))


def demands(topology):
    name = names(topology)
    return [(name[d.ingress], name[d.egress], d.rate_bps / MBPS) for d in topology.demands]


def noted(topology, words):
    """Whether exactly one note has these words."""
    return sum(words in note for note in topology.notes) == 1

"""The network on which the interactive tests act."""

SHORT, LONG = ["A", "B", "New York"], ["A", "C", "D", "New York"]


def square(**sections):
    """Two ways from A to New York, one of two hops and one of three."""
    hops = [hop for path in (SHORT, LONG) for hop in zip(path, path[1:], strict=False)]
    links = [{"between": list(hop)} for hop in hops]
    return {"topology": {"links": links, "capacity": "10Mbps", "delay": "2ms"}, **sections}


def with_probe(**sections):
    return square(
        lsps=[{"name": "gold", "from": "A", "to": "New York", "bandwidth": "2Mbps"}],
        traffic=[{"name": "probe", "lsp": "gold", "rate": "1Mbps"}],
        **sections,
    )

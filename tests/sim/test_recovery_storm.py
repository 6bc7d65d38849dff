"""Seeded faults of every kind on random networks, through the whole simulator, with traffic."""

from random import Random

import networkx as nx
import pytest

import testbed

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

CALM_S = 6  # every fault has ended by 4 s, and BFD sessions are back a second later


def random_links(random):
    graph = nx.connected_watts_strogatz_graph(random.randint(5, 8), 3, 0.5, seed=random)
    names = [f"n{node}" for node in graph]
    ends = [[names[a], names[b]] for a, b in graph.edges]
    ends += [random.choice(ends), random.sample(names, 2), random.sample(names, 2)]
    links = [{"between": pair} for pair in ends]
    links.append(dict(zip(("from", "to"), random.sample(names, 2), strict=True)))
    for number, link in enumerate(links):
        link |= {"name": f"l{number}", "capacity": f"{random.choice([6, 10, 20])}Mbps"}
    return names, links


def random_lsp(random, name, nodes):
    ingress, egress = random.sample(nodes, 2)
    return {
        "name": name,
        "from": ingress,
        "to": egress,
        "bandwidth": f"{random.choice([1, 3, 5])}Mbps",
        "protection": random.choice(["none", "reroute", "path", "local"]),
        "revert": random.random() < 0.7,
        "setup_priority": random.choice([0, 3, 7, 7]),
        "at": f"{random.choice([0, 0, 0, 1.13, 2.13])}s",
    }


def random_events(random, nodes, links, lengths_s):
    events = []
    for _ in range(6):
        link = random.choice(links)
        ends = link.get("between") or [link["from"], link["to"]]
        target = random.choice(
            [{"link": link["name"]}, ends, {"from": ends[0], "to": ends[1]}, random.choice(nodes)]
        )
        fault = {"fail": target, "silent": random.random() < 0.3}, {"restore": target}
        pause = {"controller": "stop"}, {"controller": "start"}
        squeeze = [{"set": {"link": link["name"], "capacity": f"{n}Mbps"}} for n in (2, 10)]
        (begin, end), offset_s = random.choice([(fault, 0)] * 4 + [(pause, 0.3), (squeeze, 0.2)])
        at_s = random.choice([0.5, 1, 1.5, 2]) + offset_s
        events.append(begin | {"at": f"{at_s}s"})
        events.append(end | {"at": f"{at_s + random.choice(lengths_s):.3f}s"})
    return events


def random_scenario(seed, lengths_s):
    random = Random(seed)
    nodes, links = random_links(random)
    lsps = [random_lsp(random, f"x{number}", nodes) for number in range(7)]
    stream = {"rate": "200kbps", "size": "125B"}
    return {
        "duration": f"{CALM_S + 1}s",
        "topology": {"links": links, "delay": "3ms"},
        "routing": random.choice(["mha", "dora", "dylba", "repack"]),
        "bfd": random.random() < 0.5,
        "lsps": lsps,
        "events": random_events(random, nodes, links, lengths_s),
        "traffic": [
            stream | {"name": f"{when}-{lsp['name']}", "lsp": lsp["name"], "at": at}
            for lsp in lsps
            for when, at in (("all", lsp["at"]), ("calm", f"{CALM_S}s"))
        ],
    }


def with_room(scenario, results, needed_bps):
    """The network's arcs that have this much room at the end, from the results alone."""
    changes = {event["set"]["link"] for event in scenario["events"] if "set" in event}
    graph = nx.DiGraph()
    for link in scenario["topology"]["links"]:
        capacity_bps = 1e6 * (10 if link["name"] in changes else int(link["capacity"][:-4]))
        a, b = link.get("between") or (link["from"], link["to"])
        graph.add_nodes_from([a, b])
        for hop in [(a, b), (b, a)] if "between" in link else [(a, b)]:
            held_bps = sum(
                lsp["bandwidth_bps"]
                for lsp in results["lsps"].values()
                for path in (lsp["path"], lsp.get("standby", []))
                if lsp["state"] == "up" and hop in zip(path, path[1:], strict=False)
            )
            if capacity_bps - held_bps >= needed_bps:
                graph.add_edge(*hop)
    return graph


@pytest.mark.parametrize("seed", range(25))
def test_every_loss_has_a_cause_and_all_that_fits_delivers_in_the_end(seed):
    scenario = random_scenario(seed, lengths_s=[0.002, 0.007, 0.012, 0.12, 0.5, 1.5])
    results = testbed.run(testbed.load(scenario), engine="sim")
    lost = sum(stream["lost"] for stream in results["traffic"].values())
    assert (results["drops"]["emulator"], results["network"]["misdelivered"]) == (0, 0)
    assert sum(results["drops"].values()) == lost
    for name, lsp in results["lsps"].items():
        calm = results["traffic"][f"calm-{name}"]
        assert calm["received"] == (calm["sent"] if lsp["state"] == "up" else 0)
        if lsp["state"] == "down" and lsp["protection"] != "none":
            graph = with_room(scenario, results, lsp["bandwidth_bps"])
            assert not nx.has_path(graph, lsp["from"], lsp["to"])
    for fault in results["faults"]:
        assert fault["lsps_restored"] <= fault["lsps_hit"]
        assert fault["restored_s"] >= fault["injected_s"]
        for moment in "detected_s", "repaired_s":
            assert fault[moment] is None or fault[moment] > fault["injected_s"]


@pytest.mark.parametrize("seed", [*range(25), 290, 331])
def test_amid_faults_up_means_delivering_and_admission_agrees(seed):
    scenario = random_scenario(seed, lengths_s=[0.56, 1.56, 60]) | {"reaction": {"boot": "0s"}}
    simulated = testbed.run(testbed.load(scenario), engine="sim")
    admitted = testbed.run(testbed.load(scenario), engine="admission")
    for name, lsp in simulated["lsps"].items():
        assert (simulated["traffic"][f"calm-{name}"]["received"] > 0) == (lsp["state"] == "up")
    if any(fault["silent"] and fault["what"].startswith("node") for fault in simulated["faults"]):
        return  # such a switch neither reports nor confirms, which admission doesn't model
    for name, lsp in simulated["lsps"].items():
        for key in "state", "links", "reroutes", "preemptions":
            assert lsp[key] == admitted["lsps"][name][key]
    assert simulated["requests"] == admitted["requests"]

"""The papers' worked examples, and blocking on their network."""

import pytest

import testbed
from tests.routing_rig import MBPS, catalogued, play, routes

COLLECTOR_PAIRS = {1: (6, 10), 2: (9, 11), 3: (1, 5), 4: (12, 13)}
LONG_WAY = "2-4-5-6-7-8-12"


@pytest.mark.parametrize(
    ("name", "blocked"),
    [("mha", {6}), ("mira", {8}), ("wsc", {8}), ("swp", set()), ("rnlc", set())],
)
def test_the_collector_distributor(name, blocked):
    requests = [(*COLLECTOR_PAIRS[pair], MBPS) for pair in (3, 1, 3, 4, 3, 2, 3, 4)]
    accepted = routes(play(catalogued("collector-distributor"), name, requests))
    assert set(range(1, 9)) - set(map(int, accepted)) == blocked


def concentrator(name, size_bps, **options):
    requests = [(2, 12, size_bps), (1, 11, size_bps), (0, 10, MBPS)]
    return play(catalogued("concentrator"), name, requests, **options)


@pytest.mark.parametrize(("size_bps", "threshold"), [(MBPS, "5%"), (600_000, "40%")])
def test_dylba_on_the_concentrator(size_bps, threshold):
    head_end = concentrator("dylba", size_bps, threshold=threshold)
    assert routes(head_end) == {"1": LONG_WAY, "2": "1-3-9-11", "3": "0-3-9-10"}


def test_dylba_over_the_whole_network_moves_the_first_lsp_back_and_forth():
    assert concentrator("dylba", MBPS, scope="network").lsps["1"].reroutes > 1


@pytest.mark.parametrize("size_bps", [MBPS, 600_000])
def test_mira_on_the_concentrator_sends_the_third_lsp_the_long_way(size_bps):
    expected = {"1": "2-4-3-9-8-12", "2": "1-3-9-11", "3": "0-3-4-5-6-7-8-9-10"}
    assert routes(concentrator("mira", size_bps)) == expected


def on_kl(topology, name, load, count=10_000):
    bandwidth = {"min": "10Mbps", "max": "19Mbps", "step": "1Mbps"}
    requests = {"count": count, "bandwidth": bandwidth, "load": load, "holding": "10s"}
    scenario = {"topology": topology, "engine": "admission", "routing": name, "requests": requests}
    return testbed.run(testbed.load(scenario))["requests"]


@pytest.mark.parametrize(
    ("name", "blocked"),
    {"mha": 1456, "swp": 1450, "mira": 1323, "wsc": 1324, "rnlc": 1311, "dora": 1337}.items(),
)
def test_blocking_on_kl27_agrees_with_a_separate_implementation(name, blocked):
    """Its figures are means of two other seeds, good to 10%."""
    assert on_kl("kl27", name, 50)["blocked"] == pytest.approx(blocked, rel=0.1)


def test_repack_blocks_less_than_the_best_of_the_others():
    ours, *others = (
        on_kl("kl", name, 50)["blocked_bandwidth_ratio"] for name in ("repack", "juttner", "mira")
    )
    assert ours < min(others)


def test_repack_keeps_to_its_budget_of_moves_in_overload():
    requests = on_kl("kl", "repack", 100, count=1500)
    assert 0.2 < requests["moves"] / requests["accepted"] <= 0.3

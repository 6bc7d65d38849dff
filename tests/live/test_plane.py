"""The live data plane alone, between veths and toy switches."""

import pytest
from scapy.utils import rdpcap

from tests.plane_rig import run_case
from traffic.layers import MPLS, Probe


def test_every_loss_has_its_cause_and_times_are_the_scenarios(tmp_path):
    found = run_case("causes", tmp_path)
    cut, astray = found["traffic"]["cut"], found["traffic"]["astray"]
    assert cut["sent"] == 300
    assert cut["lost"] == cut["drops"]["link_down"] == pytest.approx(60, abs=20)
    assert cut["delay_ms"]["min"] >= 20.8
    assert cut["delay_ms"]["p50"] < 24
    assert astray["drops"]["no_path"] == astray["sent"] > 50
    assert found["emulator"]["socket_drops"] == found["emulator"]["send_errors"] == 0
    frames = rdpcap(str(tmp_path / "0-1.pcap"))
    assert len({frame[Probe].seq for frame in frames if frame[MPLS].label == 16}) == cut["received"]


def test_an_overloaded_plane_keeps_its_deadline_and_says_what_it_missed():
    found = run_case("overload")
    assert found["woken_s"] < 0.5
    assert 0.69 < found["returned_s"] < 1.5
    network, evidence = found["network"], found["emulator"]
    offered = network["sent"] + network["in_flight"] + evidence["generator_unsent"]
    assert offered == pytest.approx(0.7 * 10**10 / (8 * 64), abs=2)
    assert evidence["generator_unsent"] > 0.9 * offered
    assert evidence["generator_lateness_ms"]["p50"] > 10


def test_real_rm_packets_hold_the_edge_to_the_links_rate():
    found = run_case("split")
    assert found["multipath"]["rm_returned"] > 20
    assert found["drops"]["edge"] == found["network"]["lost"]
    # A second at 2 Mbit/s, and the edge's queue of up to 180 ms.
    assert found["network"]["received"] == pytest.approx(560, abs=70)
    assert found["traffic"]["0>1"]["secondary_share"] == 0


def test_junk_and_forged_frames_are_counted_and_do_no_harm(tmp_path):
    found = run_case("junk", tmp_path)
    assert found["forged"] == 10
    healthy = found["traffic"]["healthy"]
    assert (healthy["sent"], healthy["lost"]) == (50, 0)
    assert found["emulator"]["junk_frames"] > 500
    assert found["emulator"]["oversized_frames"] == 1
    aped = found["traffic"]["aped"]
    assert aped["received"] + aped["lost"] == aped["sent"] == 125
    assert aped["duplicated"] > 0
    assert sum(found["drops"].values()) == found["network"]["lost"]

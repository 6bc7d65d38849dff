import json
from xml.etree import ElementTree

import pytest

import testbed
from tests import network_samples as samples
from tests.command import command_in, write
from topologies.catalogue import catalogue_names
from topologies.load import load

ODD = """from,to,capacity,delay,loss,one-way
NO,"[bold]a, b: #c",10,1.5,0.1,yes
"[bold]a, b: #c",NO,20,2,0,yes
007,NO,5,1,0,yes
007,"Bolívar & <i>\"\"x\"\"",5,0,0,no
007,"Bolívar & <i>\"\"x\"\"",5,0,0,no
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    (tmp_path / "odd.csv").write_text(ODD)
    (tmp_path / "demands.csv").write_text("from,to,demand\n007,NO,2.5\nNO,007,1\n")
    return command_in(tmp_path, monkeypatch, capsys)


def test_json_has_the_counts(command):
    summary = json.loads(command("topo", "odd.csv", "--demands", "demands.csv", "--json").out)
    counts = {"nodes": 4, "links": 4, "components": 1, "demands": 2}
    expected = counts | {"capacity_bps": 35_000_000, "demand_bps": 3_500_000}
    assert {key: summary[key] for key in expected} == expected
    assert summary["unserved_demands"] == [{"from": "NO", "to": "007", "rate_bps": 1_000_000}]


def test_text_shows_link_names_and_assumptions_unchanged(command):
    ran = command("topo", "odd.csv")
    assert ran.status == 0
    for words in ("NO-[bold]a, b: #c", '007-Bolívar & <i>"x"#2', "read as Mbit/s", "20 Mbit/s"):
        assert words in ran.out


@pytest.mark.parametrize("file", ["out.graphml", "out.yaml"])
@pytest.mark.parametrize("source", [["odd.csv", "--demands", "demands.csv"], ["us12"]])
def test_an_export_reads_back_as_the_same_network(command, source, file):
    before = json.loads(command("topo", *source, "--export", file, "--json").out)
    after = json.loads(command("topo", file, "--json").out)
    for key in ("node_list", "link_list", "demand_list", "geographic"):
        assert after[key] == before[key]
    assert after["pairs"] == before["pairs"] or not before["pairs"]


def test_drawings(command, tmp_path):
    assert command("topo", "odd.csv", "--draw", "maps/odd.svg").status == 0
    picture = ElementTree.parse(tmp_path / "maps/odd.svg")
    assert len(picture.findall("{*}circle")) == len(picture.findall("{*}polyline[{*}title]")) == 4
    assert command("topo", "kl", "--draw", "kl.pdf").status == 0
    assert (tmp_path / "kl.pdf").read_bytes().startswith(b"%PDF")


def test_no_file_is_replaced_unasked(command, tmp_path):
    mine = write(tmp_path / "mine.yaml", "mine")
    ran = command("topo", "kl", "--export", mine)
    assert (ran.status, mine.read_text()) == (2, "mine")
    assert command("topo", "kl", "--export", mine, "--overwrite").status == 0
    assert "topology:" in mine.read_text()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["odd.csv", "--format", "gml"], "odd.csv:2: GML expects"),
        (["odd.csv", "--format", "cvs"], "Did you mean 'csv'"),
        (["kl", "--demands", "demands.csv"], "demands.csv:2: the network has no node '007'"),
        (["kl", "--export", "kl.txt"], "End the name in"),
        (["kl", "--export", "odd.csv/kl.yaml"], "can't be written"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, said):
    ran = command("topo", *arguments)
    assert ran.status == 2
    assert said in ran.err


@pytest.mark.parametrize(("collection", "size"), [("topozoo", 203), ("sndlib", 26)])
def test_every_published_network_takes_an_admission_run(collection, size, tmp_path):
    sources = [name for name in catalogue_names() if name.startswith(f"{collection}/")]
    assert len(sources) >= size
    for source in sources:
        network = load(source, tmp_path).build()
        tail, head = (network.nodes[n].name for n in (network.arcs[0].tail, network.arcs[0].head))
        scenario = {
            "topology": {"source": source, "capacity": "1Mbps", "pairs": [[tail, head]]},
            "engine": "admission",
            "requests": {"count": len(network.arcs_from[network.arcs[0].tail]) + 1},
        }
        scenario["requests"]["bandwidth"] = ["1Mbps"]
        requests = testbed.run(testbed.load(scenario))["requests"]
        # Each request fills one of the ingress's links, and there is one request too many.
        assert requests["accepted"] >= 1 and requests["blocked"] >= 1, source


def test_a_topology_with_demands_is_enough(tmp_path):
    write(tmp_path / "net.xml", samples.SNDLIB_XML)
    scenario = "{topology: {source: net.xml, demand_scale: %s}, lsps: [{demands: true}]}"
    for scale, state in ((2, "up"), (2.1, "blocked")):
        loaded = testbed.load(write(tmp_path / "s.yaml", scenario % scale), ["engine=admission"])
        assert testbed.run(loaded)["lsps"]["A-C"]["state"] == state


@pytest.mark.parametrize("engine", ["admission", "sim"])
def test_geant_with_its_scaled_matrix(engine):
    scenario = {
        "topology": {"source": "sndlib/geant", "capacity": "4Mbps", "demand_scale": 5e-6},
        "engine": engine,
        "duration": "1s",
        "lsps": [{"demands": True}],
        "traffic": [{"demands": True}],
    }
    results = testbed.run(testbed.load(scenario))
    assert results["requests"]["accepted"] == 462
    if engine == "sim":
        assert (len(results["traffic"]), results["network"]["loss_ratio"]) == (462, 0)

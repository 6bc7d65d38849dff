"""Files from public archives, against counts made without our readers."""

import csv
from pathlib import Path

import pytest

from topologies.load import load
from topologies.summary import summarise

FOLDER = Path(__file__).parents[3] / "shared" / "files"
if not FOLDER.is_dir():
    pytest.skip("the published files are not here", allow_module_level=True)

ROWS = list(csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"))
SELF_LOOPS = {"gml/Interoute.gml": 2}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_counts(row):
    network = load(row["file"], FOLDER).build()
    summary = summarise(network)
    found = {
        "nodes": summary["nodes"],
        "links": summary["links"] + SELF_LOOPS.get(row["file"], 0),
        "distinct_node_pairs_linked": len({frozenset((a.tail, a.head)) for a in network.arcs}),
        "connected": "yes" if summary["components"] == 1 else "no",
        "demands": summary["demands"],
    }
    stated = [key for key in found if row[key] != "-"]
    assert {key: str(found[key]) for key in stated} == {key: row[key] for key in stated}
    if row["total_demand"] != "-":
        unit_bps = 1e3 if row["format"] == "repetita" else 1e6
        assert summary["demand_bps"] == round(float(row["total_demand"]) * unit_bps)


@pytest.mark.parametrize(
    ("source", "matrix", "count"),
    [
        ("sndlib-native/abilene.txt", "sndlib-xml/*abilene*", 132),
        ("sndlib/abilene", "sndlib-xml/*abilene*", 132),
        ("sndlib-xml/geant.xml", "sndlib-xml/*geant-uhlig*", 0),
        ("repetita/Internetmci.graph", "repetita/*.demands", 342),
    ],
)
def test_demand_files(source, matrix, count):
    network = load(source, FOLDER, demands=str(next(FOLDER.glob(matrix)))).build()
    assert len(network.demands) == count


def test_two_editions_of_mci_agree_on_its_speeds():
    def speeds(file):
        return sorted(arc.capacity_bps for arc in load(file, FOLDER).build().arcs)

    assert speeds("graphml/Internetmci.graphml") == speeds("repetita/Internetmci.graph")

"""Our targets for `flowlet`: near the loss of splitting by packet, without its reordering."""

from testbed.reproduce.exhibits import table_of_means
from testbed.reproduce.lab import FEW_SEEDS, Lab
from testbed.reproduce.quantities import PERCENT, difference, mean, ratio
from testbed.reproduce.rules import at_least, at_most
from testbed.reproduce.steady import SETTLED, loss
from testbed.reproduce.study import Claim, Evidence, Experiment, Study

FLOWS = ("1,000-packet flows", "Pareto sizes")  # in the scenario's order
LEAST_GAP_CLOSED = 0.5
MOST_REORDERED = 0.001


def targets(lab: Lab) -> Evidence:
    trials = lab.run("flowlet", FEW_SEEDS | {"topology.scale": 0.02, "duration": "10s"})
    for flows, runs in zip(FLOWS, trials.split("traffic.*.flow_size").values(), strict=True):
        lost = runs.samples(loss, "multipath.mode")
        reordered = runs.samples("network.reorder_ratio", "multipath.mode")
        gap = difference(lost["flow"], lost["packet"])
        closed = ratio(difference(lost["flow"], lost["flowlet"]), gap, PERCENT)
        text = f"With {flows}, of the gap in loss between flow and packet, flowlet closes"
        yield Claim(text, "50% or more", at_least(closed, LEAST_GAP_CLOSED), "us12")
        check = at_most(mean(reordered["flowlet"], PERCENT), MOST_REORDERED)
        yield Claim(f"With {flows}, flowlet reorders", "under 0.1%", check, "us12")
        columns = {"Loss": lost, "Reordered (RFC 4737)": reordered}
        yield table_of_means(f"With {flows}. {SETTLED}", columns, PERCENT)


STUDY = Study(
    "flowlet",
    "flowlet, our splitter",
    {"flowlet": Experiment("Long flows and Pareto sizes", targets)},
    ours=True,
)

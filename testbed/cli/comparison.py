"""A sweep's results as the terminal shows them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any

from rich.text import Text

from testbed.cli.summary import expectation_lines
from testbed.cli.terminal import NOT_MEASURED, count, fact, make_console, table, text
from testbed.sweep.driver import Sweep
from testbed.sweep.runs import describe, show
from testbed.sweep.statistics import Estimate
from testbed.sweep.tables import Group, Row, group_by_seed

_MOST_GROUPS = 100
_MOST_FAILURES = 5

# Heading, key, and the factor to the heading's unit; the first ones matter most.
_FIGURES = (
    ("{} restored %", "failure_study.*.restored_ratio", 100),
    ("Loss %", "network.loss_ratio", 100),
    ("Reordered %", "network.reorder_ratio", 100),
    ("Blocked", "requests.blocked", 1),
    ("Bandwidth blocked %", "requests.blocked_bandwidth_ratio", 100),
    ("{} outage ms", "traffic.*.outage_ms", 1),
    ("{} Mbit/s", "traffic.*.throughput_bps", 1e-6),
    ("{} delay ms", "traffic.*.delay_ms.p50", 1),
    ("Rerouted", "requests.rerouted", 1),
    ("Hops", "admission.mean_hops", 1),
)
_MOST_NAMES = 4  # with more streams than this, only the network's totals are shown


def print_comparison(sweep: Sweep) -> None:
    console = make_console()
    rows = sweep.rows
    done = count(len(rows), "run") if sweep.complete else f"{len(rows)} of {len(sweep.runs)} runs"
    console.print(Text.assemble(text(sweep.scenario.name, "bold"), f": {done}"))
    for lines in (_means(group_by_seed(rows), console.width), _verdicts(rows, console.width)):
        if listed := list(lines):
            console.print(Text("\n").join([Text(), *listed]))


def _means(groups: Sequence[Group], width: int) -> Iterator[Text]:
    if not any(group.runs for group in groups):
        return
    shown = groups[:_MOST_GROUPS]
    columns = [[key, *(show(group.values[key]) for group in shown)] for key in groups[0].values]
    names = len(columns)
    columns.append(["Runs", *(str(group.runs) for group in shown)])
    for heading, key, factor in _figures(shown):
        column = [heading, *(_interval(group.estimates.get(key), factor) for group in shown)]
        needed = sum(max(map(len, each)) + 2 for each in (*columns, column)) - 2
        if needed <= width or len(columns) == names + 1:
            columns.append(column)
    headings, *rows = zip(*columns, strict=True)
    yield from table([text(heading).plain for heading in headings], rows, width, names=names)
    if any(group.runs > 1 for group in groups):
        yield Text("Means over the seeds, ± half the 95% confidence interval.", "dim")
    if len(shown) < len(groups):
        yield Text(f"These are the first {len(shown)} of {len(groups):,} rows.", "dim")


def _figures(groups: Sequence[Group]) -> list[tuple[str, str, float]]:
    """Those that were measured. One that is zero throughout is shown only if it is a loss."""
    measured = dict.fromkeys(key for group in groups for key in group.estimates)
    always = "network.loss_ratio" if "network.loss_ratio" in measured else "requests.blocked"
    found: list[tuple[str, str, float]] = []
    for heading, pattern, factor in _FIGURES:
        before, _, after = pattern.partition("*")
        keys = [key for key in measured if fnmatchcase(key, pattern)]
        for key in keys if len(keys) <= _MOST_NAMES else ():
            means = (group.estimates[key].mean for group in groups if key in group.estimates)
            if key == always or any(means):
                name = key.removeprefix(before).removesuffix(after)
                found.append((heading.format(name), key, factor))
    return found


def _interval(figure: Estimate | None, factor: float) -> str:
    if figure is None:
        return NOT_MEASURED
    mean = figure.mean * factor
    size = abs(mean) or (figure.ci95 or 0) * factor
    decimals = min(max(2 - math.floor(math.log10(size)), 0), 9) if size else 0
    if figure.ci95 is None:
        return f"{mean:,.{0 if mean.is_integer() else decimals}f}"
    return f"{mean:,.{decimals}f} ± {figure.ci95 * factor:,.{decimals}f}"


def _verdicts(rows: Sequence[Row], width: int) -> Iterator[Text]:
    if untrusted := [row for row in rows if row.untrusted]:
        message = f"{len(untrusted)} of these runs are NOT TRUSTED; runs.csv gives the reasons"
        yield from fact("Fidelity", Text(message, "bold red"), width)
    broken = [row for row in rows if row.failure is not None]
    for position, row in enumerate(broken[:_MOST_FAILURES]):
        yield from fact(
            "" if position else "Failed", f"{describe(row.values)}: {row.failure}", width
        )
    if len(broken) > _MOST_FAILURES:
        yield from fact("", f"and {len(broken) - _MOST_FAILURES} more", width)
    yield from expectation_lines(list(_tallied_verdicts(rows)), width)


def _tallied_verdicts(rows: Sequence[Row]) -> Iterator[dict[str, Any]]:
    checked: Counter[str] = Counter()
    failures: defaultdict[str, list[str]] = defaultdict(list)
    for row in rows:
        for line in row.expect if row.failure is None else ():
            checked[line["text"]] += 1
            if not line["passed"]:
                failures[line["text"]].append(f"{describe(row.values)}: {line['detail']}")
    for wording, runs in checked.items():
        failed = failures[wording]
        tally = f"in {len(failed) or runs} of {count(runs, 'run')}"
        detail = "\n".join([tally, *failed[:_MOST_FAILURES]])
        yield {"text": wording, "passed": not failed, "detail": detail}

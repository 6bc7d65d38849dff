"""What a release has saved opens in every later one. Add to tests/saved; never change it."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import testbed
from tests.command import command_in

SAVED = Path(__file__).parents[1] / "saved"
SCENARIOS = sorted(path.relative_to(SAVED) for path in SAVED.glob("*/*.yaml"))
RUNS = sorted(path.parent.relative_to(SAVED) for path in SAVED.rglob("results.json"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


def kept_of(now, then):
    """`now`, less the keys that have been added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: kept_of(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(kept_of, now, then))
    return now


def saved_results(folder):
    return json.loads((SAVED / folder / "results.json").read_text())


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_a_scenario_means_what_it_meant(scenario, command):
    folder = scenario.with_suffix("")
    checked = command("check", SAVED / scenario, "--json")
    assert checked.status == 0, checked.err
    if folder in RUNS:
        then = saved_results(folder)["scenario"]
        assert kept_of(json.loads(checked.out), then) == then


@pytest.mark.parametrize("folder", RUNS, ids=str)
def test_results_open_whole(folder):
    then, results = saved_results(folder), testbed.Results.open(SAVED / folder)
    assert kept_of(dict(results), then) == then
    for name in then["series"]:
        with (SAVED / folder / f"{name}.csv").open(newline="") as file:
            heading, *rows = csv.reader(file)
        series = results.series(name)
        assert (list(series.columns), len(series.rows)) == (heading, len(rows))


@pytest.mark.parametrize("folder", RUNS, ids=str)
def test_the_scenario_in_results_runs_again_and_gives_every_section(folder):
    then = saved_results(folder)
    if then["engine"] == "live":
        assert testbed.load(then["scenario"]).plan().streams
    else:
        assert set(testbed.run(then["scenario"])) >= set(then)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_a_folder_gets_a_report(scenario, command, tmp_path):
    shutil.copytree(SAVED / scenario.with_suffix(""), tmp_path / "old")
    assert command("report", "old").status == 0
    assert scenario.stem in (tmp_path / "old" / "report.html").read_text()

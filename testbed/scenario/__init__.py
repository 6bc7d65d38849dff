"""Scenarios: read and checked by `load`, resolved for an engine by `Scenario.plan`."""

from testbed.scenario.bundle import bundled
from testbed.scenario.document import to_yaml
from testbed.scenario.expect import Expectation, Verdict
from testbed.scenario.scenario import Scenario, load

__all__ = ["Expectation", "Scenario", "Verdict", "bundled", "load", "to_yaml"]

"""The defaults that depend on the rest of a scenario, and the keys that an engine can't honour."""

from collections.abc import Iterator
from itertools import count

from testbed.plan import Plan
from testbed.scenario.entries import LspSpec, StreamSpec
from testbed.scenario.model import ControllerSpec, ReactionSpec, ScenarioSpec
from testbed.scenario.places import mistake

DEFAULT_DURATION_S = 10.0
_SETTLING_S = 2.0
_USUAL_SAMPLES = 2_000
_USUAL_ROWS = 500_000
_MOST_ROWS = 20_000_000


def default_duration_s(spec: ScenarioSpec) -> float:
    """Long enough for everything that the scenario gives a time to."""
    entries: list[LspSpec | StreamSpec] = [*spec.lsps, *spec.traffic]
    changes_s = [entry.at_s or 0.0 for entry in entries] + [event.last_s for event in spec.events]
    ends_s = [entry.until_s or 0.0 for entry in entries]
    return round(max([DEFAULT_DURATION_S, *ends_s, *(at_s + _SETTLING_S for at_s in changes_s)]), 9)


def choose_sample_s(spec: ScenarioSpec, plan: Plan) -> float:
    """0.1 s, or the next of 0.2, 0.5, 1, 2... that keeps the time series small."""
    duration_s = 0.0 if plan.engine == "admission" else plan.duration_s or 0.0
    curves = len(plan.topology.arcs) + len(plan.streams)
    if spec.sample_s is not None:
        if duration_s / spec.sample_s * curves > _MOST_ROWS:
            cause = f"the time series would have more than {_MOST_ROWS:,} rows"
            raise mistake(cause, "Use a longer step, or leave it out.", "sample")
        return spec.sample_s
    most_samples = max(10, min(_USUAL_SAMPLES, _USUAL_ROWS / max(curves, 1)))
    steps_s = (digit * 10**power / 10 for power in count() for digit in (1, 2, 5))
    return next(step_s for step_s in steps_s if duration_s / step_s <= most_samples)


def engine_notes(spec: ScenarioSpec) -> Iterator[str]:
    """Names each key that is set to no effect."""
    changes = [event.change for event in spec.events if event.change]
    lossy = any(link.loss for link in spec.topology.links or ())
    packets = ("live", "sim")
    honoured_by = {
        "traffic": (packets, spec.traffic),
        "multipath": (packets, spec.multipath),
        "first_label": (packets, spec.first_label != 16),
        "sample": (packets, spec.sample_s),
        "loss": (packets, lossy or any(change.loss is not None for change in changes)),
        "set.delay": (packets, any(change.delay_s is not None for change in changes)),
        "slowdown": (("live",), spec.slowdown != 1),
        "controller": (("live",), spec.controller.written() != ControllerSpec().written()),
        "reaction": (("sim",), spec.reaction.written() != ReactionSpec().written()),
        "failure_study": (("admission",), spec.failure_study),
    }
    for key, (engines, is_set) in honoured_by.items():
        if is_set and spec.engine not in engines:
            yield f"The {spec.engine} engine ignores `{key}`, which is for {' and '.join(engines)}."
    if spec.multipath and spec.engine in packets:
        if spec.traffic and all(stream.lsp for stream in spec.traffic):
            yield "No traffic goes through the splitter: only streams with `from` and `to` do."
        if spec.multipath.b_ci_bytes >= (spec.topology.buffer_bytes or spec.multipath.buffer_bytes):
            yield "multipath.b_ci isn't below the links' buffer, so no link signals congestion."
    kernel_traffic = any(stream.kind in ("tcp", "command") for stream in spec.traffic)
    if spec.engine == "live" and spec.slowdown != 1 and kernel_traffic:
        yield "`slowdown` doesn't slow kernel TCP's timers, or the clock that commands see."

"""What is known of the keys of results.json before a run, to catch a mistyped `expect` early."""

import re
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, NamedTuple

from testbed.plan import Plan
from testbed.scenario import keys
from testbed.scenario.document import as_typed
from testbed.scenario.keys import ANY, Part
from topologies import units
from topologies.errors import InputError, quote, suggest

LSP_STATES = ("up", "down", "blocked", "released")


def _leaves(names: str) -> dict[Part, Any]:
    return dict.fromkeys(names.split())


# A mapping lists the keys below; None says nothing about them. Engines may add more.
_KEYS: dict[Part, Any] = _leaves(
    "format name engine seed complete failure versions notes events events_omitted series "
    "scenario topology faults admission reservations timing failure_study links multipath"
) | {
    "lsps": {ANY: _leaves("state path links reroutes")},
    "requests": _leaves("offered accepted blocked blocked_bandwidth_ratio rerouted"),
    "traffic": {
        ANY: _leaves(
            "sent received lost duplicated reordered throughput_bps jitter_ms outage_ms "
            "secondary_share goodput_bps retransmissions"
        )
        | {"delay_ms": _leaves("min mean p50 p99 max")}
    },
    "network": _leaves("loss_ratio reorder_ratio inversion_ratio"),
    "drops": _leaves("queue link_down random_loss edge no_path emulator"),
    "fidelity": _leaves("trusted reasons slowdown") | {"lateness_ms": _leaves("p50 p99 max")},
}
_ENGINES_BY_SECTION = {
    "traffic": ("live", "sim"),
    "network": ("live", "sim"),
    "drops": ("live", "sim"),
    "fidelity": ("live",),
    "admission": ("admission",),
    "failure_study": ("admission",),
}


class Unit(NamedTuple):
    kind: units.Kind
    worth: Decimal  # in the kind's base unit


def unit_of(key: tuple[Part, ...]) -> Unit | None:
    """The unit that a key names, as `delay_ms.p50` does."""
    entry_names = 2 if key[0] in ("lsps", "traffic") else 0
    for part in reversed(key[entry_names:]):
        words = str(part).split("_")
        if len(words) > 1 and words[-1] in ("s", "ms", "us"):
            return Unit(units.TIME, units.parse(f"1{words[-1]}", units.TIME))
        if words[-1] in ("bps", "bytes"):
            return Unit(units.RATE if words[-1] == "bps" else units.SIZE, Decimal(1))
        if {"ratio", "share", "utilisation", "load"} & {*words}:
            return Unit(units.RATIO, Decimal(1))
    return None


def holds_text(key: tuple[Part, ...]) -> bool:
    return bool({"state", "path", "links", "name", "what"} & {*key[2:]}) or key == ("name",)


def resembles_section(word: str) -> bool:
    return bool(get_close_matches(word, map(str, _KEYS), cutoff=0.8))


def check_spelling(key: tuple[Part, ...]) -> None:
    known = _KEYS
    for depth, part in enumerate(key):
        if known is None or (part is ANY and ANY not in known):
            return
        if ANY not in known and part not in known:
            names = [str(name) for name in known]
            if get_close_matches(str(part), names, cutoff=0.8):
                cause = f"results have no {keys.join(key[: depth + 1])}"
                raise InputError(cause, suggest(str(part), names))
            return
        known = known[ANY] if ANY in known else known[part]
    if known is not None:
        fix = f"Add a part to the key. {'' if ANY in known else suggest('', map(str, known))}"
        raise InputError(f"{keys.join(key)} holds several values", fix.strip())


def check_against(
    plan: Plan, names: dict[Part, set[str]], key: tuple[Part, ...], value: Any, notes: list[str]
) -> None:
    """`names` has those of the `lsps` and of the `traffic`."""
    section = key[0]
    if plan.engine not in _ENGINES_BY_SECTION.get(str(section), (plan.engine,)):
        notes.append(f"The {plan.engine} engine gives no `{section}`: expecting any will fail.")
    if section in names and key[1] not in names[section] and not (key[1] is ANY and names[section]):
        cause = f"`{section}` has no entry {quote(keys.join(key[1:2]))}"
        raise InputError(cause, suggest(str(key[1]), sorted(names[section])))
    if section != "lsps" or value is None:
        return
    choices = {
        "state": LSP_STATES,
        "path": plan.topology.node_index,
        "links": dict.fromkeys(arc.link for arc in plan.topology.arcs),
    }.get(str(key[2]))
    for name in map(as_typed, value if isinstance(value, list) else [value]):
        if choices is not None and name not in choices:
            noun = re.sub("s$", "", str(key[2])).replace("path", "node")
            raise InputError(f"there is no {noun} {quote(name)}", suggest(name, choices))

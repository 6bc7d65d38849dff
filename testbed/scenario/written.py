"""A scenario as it was written, with the place of every value, and changes to it by dotted key."""

import math
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from testbed.scenario import document, keys, shortforms
from testbed.scenario.files import Files
from testbed.scenario.keys import ANY, Part
from testbed.scenario.places import Place, Places, mistake, under
from topologies.errors import InputError, quote

MOST_RUNS = 100_000
MOST_VALUES_OF_A_KEY = 10_000


class Change(NamedTuple):
    key: str
    value: Any
    place: Place


def parse_flag(text: str) -> Change:
    """`KEY=VALUE`, where the value is YAML."""
    place = Place(f"--set {quote(text)[1:-1]}")
    key, equals, written = keys.partition(text, "=")
    if not equals or not written:
        fix = "For example: --set routing.algorithm=dora. The value null removes a key."
        raise InputError("expected KEY=VALUE", fix, *place)
    try:
        # Only brackets and quotes are YAML here, so that `#` and `: ` in a command stay as typed.
        value = document.parse(written)[0] if written[0] in "[{\"'" else document.scalar(written)
    except InputError as error:
        raise InputError(error.cause, error.fix, *place) from None
    return Change(key, value, place)


@dataclass(frozen=True)
class Written:
    """Nothing here is changed once it is made: `changed` works on a copy."""

    tree: dict[str, Any]
    places: Places
    files: Files
    notes: tuple[str, ...] = ()

    @property
    def sweep(self) -> dict[str, list[Any]]:
        sweep = self.tree.get("sweep") or {}
        with under("sweep"):
            if not isinstance(sweep, dict):
                raise mistake("expected keys with lists", "For example: {seed: [1, 2, 3]}")
            spelled: set[tuple[Part, ...]] = set()
            for key, values in sweep.items():
                with under(key):
                    _check_axis(parts := keys.parse(key), values, spelled)
                    spelled.add(parts)
            if (runs := math.prod(map(len, sweep.values()))) > MOST_RUNS:
                cause = f"it makes {runs:,} runs, and the limit is {MOST_RUNS:,}"
                raise mistake(cause, "Sweep fewer values, or split the scenario.")
        return sweep

    def swept(self, key: str, position: int) -> Change:
        place = self.places.of(("sweep", key, position))
        return Change(key, self.tree["sweep"][key][position], place)

    def changed(self, changes: Iterable[Change]) -> Self:
        """A key that is set leaves the sweep, as do the keys below it."""
        tree = {
            key: copy(value) if key == "sweep" else document.plain_copy(value)
            for key, value in self.tree.items()
        }
        places = Places(self.places)
        in_flags = set(self.files.in_flags)
        for key, value, place in changes:
            try:
                parts = keys.parse(key)
                if parts[0] == "sweep" and len(parts) > 1:
                    parts = ("sweep", keys.join(parts[1:]))
                _unsweep(tree, parts)
                value = document.plain_copy(value)
                places.replace(keys.assign(tree, parts, value), place)
            except InputError as error:
                raise InputError(error.cause, error.fix, *place) from None
            shortforms.expand(tree)
            if place.line is None:
                in_flags.update(_texts(value))
        files = replace(self.files, in_flags=frozenset(in_flags))
        return replace(self, tree=tree, places=places, files=files)


def _check_axis(parts: tuple[Part, ...], values: Any, earlier: set[tuple[Part, ...]]) -> None:
    if isinstance(values, dict):
        inner = keys.join([*parts, next(iter(values), "KEY")])
        raise mistake("expected a list of values", f"Write one dotted key, as in {inner}: [...]")
    if not isinstance(values, list) or not values:
        raise mistake("expected a list of values", "For example: [1, 2, 3]")
    if parts[0] == "sweep" or parts in earlier:
        raise mistake("this key is swept twice" if parts in earlier else "a sweep can't be swept")
    if len(values) > MOST_VALUES_OF_A_KEY:
        raise mistake(f"a key may be swept over at most {MOST_VALUES_OF_A_KEY:,} values")
    seen = set()
    for position, value in enumerate(values):
        if repr(value) in seen:
            fix = "Repeated runs would count as independent. Sweep `seed` to repeat one."
            raise mistake(f"{quote(value)} is listed twice", fix, position)
        seen.add(repr(value))


def _unsweep(tree: dict[str, Any], parts: tuple[Part, ...]) -> None:
    sweep = tree.get("sweep")
    for key in list(sweep) if isinstance(sweep, dict) else ():
        try:
            swept = keys.parse(key)
        except InputError:
            continue  # refused, with its line, when the sweep is read
        if all(part in (ANY, other) for part, other in zip(parts, swept, strict=False)):
            if len(swept) < len(parts):
                cause = f"the sweep sets all of {key}, and would undo this"
                raise InputError(cause, f"Set {key} first, or sweep a key below it.")
            del tree["sweep"][key]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)

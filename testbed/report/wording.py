"""Numbers and lists in words, the same as the terminal gives them."""

import math
from collections.abc import Iterable, Sequence

from testbed.cli.terminal import NOT_MEASURED, milliseconds, number, percent, rate
from topologies.errors import count, some

__all__ = ["NOT_MEASURED", "count", "milliseconds", "number", "percent", "rate", "some"]

_RATE_UNITS = ((1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"))


def whole(amount: int | None) -> str:
    return NOT_MEASURED if amount is None else f"{amount:,}"


def interval(mean: float, margin: float | None) -> str:
    """Both with the same decimals: three digits of the mean, or more to show the margin."""
    if not margin:
        return number(mean) if margin is None else f"{number(mean)} ± 0"
    needed = (2 - math.floor(math.log10(abs(mean) or margin)), -math.floor(math.log10(margin)))
    decimals = min(max(*needed, 0), max(needed[0], 0) + 2)
    return f"{mean:,.{decimals}f} ± {margin:,.{decimals}f}"


def seconds(time_s: float | None) -> str:
    return NOT_MEASURED if time_s is None else f"{round(time_s, 4):,.10g} s"


def route(nodes: Sequence[str] | None) -> str:
    return " → ".join(nodes or ())


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def rate_unit(rates_bps: Iterable[float | None]) -> tuple[float, str]:
    """The unit in which an axis reads best: how many bit/s it is, and its name."""
    highest = max((value for value in rates_bps if value), default=1e6)
    return next((unit for unit in _RATE_UNITS if highest >= unit[0]), _RATE_UNITS[-1])


def scaled(values: Iterable[float | None], factor: float) -> list[float | None]:
    return [None if value is None else value * factor for value in values]

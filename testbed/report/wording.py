"""Numbers and lists in words, the same as the terminal gives them."""

from collections.abc import Iterable, Sequence

from testbed.cli.terminal import NOT_MEASURED, count, milliseconds, number, percent, rate

__all__ = ["NOT_MEASURED", "count", "milliseconds", "number", "percent", "rate"]

_RATE_UNITS = ((1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"))


def whole(amount: int | None) -> str:
    return NOT_MEASURED if amount is None else f"{amount:,}"


def seconds(time_s: float | None) -> str:
    return NOT_MEASURED if time_s is None else f"{round(time_s, 4):,.10g} s"


def route(nodes: Sequence[str] | None) -> str:
    return " → ".join(nodes or ())


def some(names: Sequence[str], most: int = 5) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def rate_unit(rates_bps: Iterable[float | None]) -> tuple[float, str]:
    """The unit in which an axis reads best: how many bit/s it is, and its name."""
    highest = max((value for value in rates_bps if value), default=1e6)
    return next((unit for unit in _RATE_UNITS if highest >= unit[0]), _RATE_UNITS[-1])


def scaled(values: Iterable[float | None], factor: float) -> list[float | None]:
    return [None if value is None else value * factor for value in values]

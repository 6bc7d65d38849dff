"""What the head end tells of its work."""

from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal[
    "link_down", "link_up", "hit", "up", "down", "blocked", "released", "refused"
]


class Event(NamedTuple):
    at_s: float
    kind: Kind
    text: str | None = None  # None where it would only be noise, as for random requests
    lsp: str | None = None
    arcs: tuple[int, ...] = ()  # of a link event, or the failed ones that hit an LSP

"""What the head end tells of its work."""

from collections.abc import Collection
from typing import Literal, NamedTuple, TypeAlias

from controller.ledger import Lsp
from topologies.model import Path

Kind: TypeAlias = Literal[
    "link_down", "link_up", "hit", "up", "down", "blocked", "released", "refused"
]


class Event(NamedTuple):
    at_s: float
    kind: Kind
    text: str | None = None  # None where it would only be noise, as for random requests
    lsp: str | None = None
    arcs: tuple[int, ...] = ()  # of a link event, or the failed ones that hit an LSP


class Journal:
    """Collects events until they are taken."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._events: list[Event] = []

    def add(
        self, kind: Kind, text: str | None = None, lsp: str | None = None, arcs: Path = ()
    ) -> None:
        self._events.append(Event(self.now_s, kind, text, lsp, arcs))

    def tell(self, kind: Kind, lsp: Lsp, what: str) -> None:
        """Only named LSPs are spoken of, but a fault's timeline needs every recovery."""
        name = lsp.spec.name
        if lsp.spec.origin == "named":
            self.add(kind, f"LSP {name} {what}", name)
        elif kind == "up":
            self.add(kind, lsp=name)

    def hit(self, lsp: str, path: Path, failed: Collection[int]) -> None:
        if cut := tuple(arc for arc in path if arc in failed):
            self.add("hit", lsp=lsp, arcs=cut)

    def take(self) -> list[Event]:
        events, self._events = self._events, []
        return events

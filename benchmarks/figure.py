"""One measured figure, and the way to measure it fairly against a peer."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Figure:
    """With a peer, `target` is how many times better ours should be; without, a bound on ours."""

    name: str
    unit: str
    ours: float
    higher_is_better: bool
    target: float | None = None
    peer_name: str | None = None
    peer: float | None = None

    @property
    def advantage(self) -> float | None:
        if self.peer is None:
            return None
        better, worse = (self.ours, self.peer) if self.higher_is_better else (self.peer, self.ours)
        return better / worse if worse else float("inf")

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        if self.advantage is not None:
            return self.advantage >= self.target
        return self.ours >= self.target if self.higher_is_better else self.ours <= self.target


def alternate(
    ours: Callable[[], float], peer: Callable[[], float], rounds: int = 3
) -> tuple[float, float]:
    """The medians of both, taken in turn so that a noisy spell hits them alike."""
    samples = [(ours(), peer()) for _ in range(rounds)]
    return median(sample[0] for sample in samples), median(sample[1] for sample in samples)

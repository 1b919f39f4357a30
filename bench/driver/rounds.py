"""From samples to figures. A virtual machine's speed drifts, so best rounds are compared with best rounds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median


class Rounds:
    """The median of each round, in microseconds, by series."""

    def __init__(self) -> None:
        self.medians: dict[str, list[float]] = defaultdict(list)

    def add(self, series: str, micros: Iterable[float]) -> None:
        self.medians[series].append(median(micros))

    def best(self, series: str) -> float:
        return min(self.medians[series])

    def ratio(self, over: str, under: str) -> float:
        return self.best(over) / self.best(under)

    def typical_ratio(self, over: str, under: str) -> float:
        """The median of the ratios within each round."""
        return median(a / b for a, b in zip(self.medians[over], self.medians[under], strict=True))


def rotated(names: Sequence[str], turn: int) -> list[str]:
    """So that no contender always runs first."""
    cut = turn % len(names)
    return [*names[cut:], *names[:cut]]

"""What is left of a run that keeps no years."""

from collections.abc import Mapping
from dataclasses import dataclass

from simval.numerics.arrays import IntArray
from simval.simulation.histogram import Bins, Histogram
from simval.simulation.outgo import Series


@dataclass(eq=False)
class Summary:
    """A histogram of `years` consecutive years for each key of the bins that were asked for.

    `history` lists (years so far, {key: counts}) at 1,000 years, each doubling, and the end.
    """

    years: int
    histograms: dict[Series, Histogram]
    history: list[tuple[int, dict[Series, IntArray]]]

    @staticmethod
    def empty(bins: Mapping[Series, Bins]) -> "Summary":
        return Summary(0, {key: Histogram.empty(own) for key, own in bins.items()}, [])

    def add(self, later: "Summary") -> None:
        """Take in the years that come next."""
        for years, counts in later.history:
            so_far = {key: own.counts + counts[key] for key, own in self.histograms.items()}
            self.history.append((self.years + years, so_far))
        for key, histogram in self.histograms.items():
            histogram.add(later.histograms[key])
        self.years += later.years

    def __repr__(self) -> str:
        return f"<Summary of {self.years:,} years: {', '.join(map(str, self.histograms))}>"

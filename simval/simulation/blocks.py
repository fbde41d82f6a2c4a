"""A block of years, the unit of work: its totals depend on the model, seed and index alone."""

from collections.abc import Callable, Mapping

from simval.model import Model
from simval.numerics.arrays import Array
from simval.simulation.lines import CollectiveLine
from simval.simulation.streams import Stream
from simval.simulation.views import distinct_views

# These sizes decide which random number goes where: changing one changes every seed's results.
_BLOCK_CLAIMS = 1 << 21
_BLOCK_CLAIMS_PER_LINE = 1 << 18
_MOST_BLOCK_YEARS = 1 << 16


def expected_claims(model: Model) -> float:
    """The mean number of ground-up losses a year, over all lines."""
    return sum(line.count.mean() * line.policies for line in model.lines)


def block_years(model: Model) -> int:
    """The years in a block: few enough to share out, yet worth the cost of seeding every line."""
    most_claims = max(_BLOCK_CLAIMS, _BLOCK_CLAIMS_PER_LINE * len(model.lines))
    yearly_claims = expected_claims(model)
    years = _MOST_BLOCK_YEARS
    while years > 1 and years * yearly_claims > most_claims:
        years //= 2
    return years


class Blocks:
    """A model made ready to simulate. It holds no state, so threads can share it."""

    def __init__(self, model: Model) -> None:
        self.years = block_years(model)
        self.views = distinct_views(model)
        self._lines = [CollectiveLine(line, model.treaties, self.years) for line in model.lines]

    def fill(
        self, totals: Mapping[str, Array], seed: int, index: int, check_in: Callable[[], None]
    ) -> None:
        """Overwrite an array for each of `views` with the first years of block `index`.

        `check_in` is called often, and may raise to abandon the block.
        """
        for amounts in totals.values():
            amounts.fill(0.0)
        gross = totals["gross"]
        for position, line in enumerate(self._lines):
            check_in()
            paid = totals.get(line.name, gross)
            line.add_claims(Stream(seed, index, position), paid, totals, check_in)
            if paid is not gross:
                gross += paid

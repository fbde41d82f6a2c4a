"""A block of years, the unit of work: its totals depend on the model, seed and index alone."""

from collections.abc import Callable, Mapping

import numpy as np

from simval.distributions.uncertain import Uncertain
from simval.model import Line, Model
from simval.numerics.arrays import Array
from simval.simulation.claims.counts import has_heterogeneous_count
from simval.simulation.claims.losses import Period
from simval.simulation.claims.policies import counts_every_policy
from simval.simulation.claims.uncertain_sizes import visits_every_policy
from simval.simulation.contracts.payments import LinePayments
from simval.simulation.contracts.recoveries import PreparedTreaties, TreatyTotals
from simval.simulation.kernels.streams import Stream, factor_generator
from simval.simulation.parameter_risk.variables import draw_variable
from simval.simulation.views import LARGEST_CLAIM, recorded_series

# These sizes decide which random number goes where: changing one changes every seed's results.
_BLOCK_CLAIMS = 1 << 21
_BLOCK_CLAIMS_PER_LINE = 1 << 18
_BLOCK_CLAIMS_PER_ROW = 32
_BLOCK_CLAIMS_PER_LAW = 1 << 12
_BLOCK_POLICIES = 1 << 24
_FEWEST_HETEROGENEOUS_YEARS = 64
_MOST_BLOCK_YEARS = 1 << 16


def expected_claims(model: Model) -> float:
    """The mean number of ground-up losses a year, over all lines."""
    total = 0.0
    for line in model.lines:
        factor = model.factors.get(line.count_factor or "")
        law = factor.marginal if isinstance(factor, Uncertain) else factor
        total += line.expected_losses * (1.0 if law is None else law.mean())
    return total


def block_years(model: Model) -> int:
    """The years in a block: few enough to share out, yet worth the cost of starting every line."""
    most_draws = max(_BLOCK_CLAIMS, sum(map(_claims_to_repay_a_start, model.lines)))
    yearly_draws = expected_claims(model)
    visited = (x for x in model.lines if visits_every_policy(x) or counts_every_policy(x))
    yearly_draws += sum(line.policies for line in visited)
    years = _MOST_BLOCK_YEARS
    while years > 1 and years * yearly_draws > most_draws:
        years //= 2
    # Some of these lines loop over their policies, and cannot be interrupted while they do.
    policies = sum(line.policies for line in model.lines if has_heterogeneous_count(line))
    while years > _FEWEST_HETEROGENEOUS_YEARS and years * policies > _BLOCK_POLICIES:
        years //= 2
    return years


def _claims_to_repay_a_start(line: Line) -> int:
    """Every block seeds each line, and visits each row and each law of a portfolio."""
    if line.portfolio is None:
        return _BLOCK_CLAIMS_PER_LINE
    rows, laws = len(line.portfolio), len(line.rows.sizes)
    return _BLOCK_CLAIMS_PER_LINE + _BLOCK_CLAIMS_PER_ROW * rows + _BLOCK_CLAIMS_PER_LAW * laws


class Blocks:
    """A model made ready to simulate. It holds no state, so threads can share it."""

    def __init__(self, model: Model) -> None:
        self.years = block_years(model)
        self.views = recorded_series(model)
        self._factors = sorted(model.factors.items())
        largest = LARGEST_CLAIM in self.views
        self._lines = [(line, LinePayments(line, self.years, largest)) for line in model.lines]
        self._programme = PreparedTreaties(model) if model.treaties else None

    def fill(
        self, totals: Mapping[str, Array], seed: int, index: int, check_in: Callable[[], None]
    ) -> None:
        """Overwrite an array for each of `views` with the first years of block `index`.

        `check_in` is called often, and may raise to abandon the block.
        """
        wanted = totals["gross"].size
        if wanted < self.years:
            whole = {view: np.empty(self.years) for view in self.views}
            self._fill(whole, wanted, seed, index, check_in)
            for view, amounts in totals.items():
                amounts[:] = whole[view][:wanted]
        else:
            self._fill(totals, wanted, seed, index, check_in)

    def _fill(
        self,
        series: Mapping[str, Array],
        wanted: int,
        seed: int,
        index: int,
        check_in: Callable[[], None],
    ) -> None:
        for amounts in series.values():
            amounts.fill(0.0)
        factors = {
            name: draw_variable(law, factor_generator(seed, index, position), self.years)
            for position, (name, law) in enumerate(self._factors)
        }
        treaty_totals = self._programme and TreatyTotals(self._programme, self.years)
        gross = series["gross"]
        for position, (line, payments) in enumerate(self._lines):
            check_in()
            paid = series.get(line.name, gross)
            period = Period(self.years, wanted, factors.get(line.count_factor or ""), check_in)
            sizes = factors.get(line.size_factor or "")
            for own in payments(Stream(seed, index, position), period, sizes):
                own.years.add(own.amounts, paid)
                if treaty_totals:
                    own.years.keep_largest(own.largest, series[LARGEST_CLAIM])
                    treaty_totals.enter(line.name, payments.with_errors(own), own.years, own.rows)
            if paid is not gross:
                gross += paid
        if treaty_totals:
            treaty_totals.close(series)

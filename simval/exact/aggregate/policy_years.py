"""A line whose claims, for the exact side, are its policies' years."""

from collections.abc import Callable, Sequence
from typing import Any

from pydantic import Field

from simval.distributions.law import Law
from simval.distributions.uncertain import Uncertain
from simval.model import Line, Model
from simval.model.line import pays_by_year

# A scenario of such a line needs a solve of its own, which costs about this many others.
SCENARIO_COST = 20


class PolicyYears(Line):
    """A line whose annual terms act on sums of losses.

    Given the factors and what else the policies share, their years are independent and alike.
    `year_of(count, size, size_factor)` is the law of one, after all its terms. A line that
    `is_raised` has larger years on purpose, to show the effect of their error.
    """

    year_of: Callable[[Any, Any, float], Law] = Field(repr=False)
    is_raised: bool = False

    @property
    def shared_variables(self) -> Sequence[tuple[Law, float]]:
        """The count's and then the size's. Those that each policy draws are part of its year."""
        return [variable for law in self._laws if self._shares(law) for variable in law.marginals]

    def given(self, values: Sequence[float]) -> list[Any]:
        """The count and the size, when the shared variables have these values."""
        left = iter(values)
        return [
            law.given([next(left) for _ in law.variables]) if self._shares(law) else law
            for law in self._laws
        ]

    @property
    def _laws(self) -> tuple[Any, Any]:
        return self.loss_count, self.loss_size

    def _shares(self, law: object) -> bool:
        shared = self.parameter_risk == "homogeneous" and self.policies > 1
        return shared and isinstance(law, Uncertain)


def before_annual_terms(model: Model) -> Model:
    """The model without those annual terms of its policies that act on sums of losses."""

    def plain(line: Line) -> Line:
        fields: Any = {
            key: getattr(line, key) for key in line.model_fields_set & Line.model_fields.keys()
        }
        return Line(**fields).replace(terms=line.terms.without_annual_terms())

    lines = tuple(plain(line) if pays_by_year(line) else line for line in model.lines)
    return model.model_copy(update={"lines": lines})

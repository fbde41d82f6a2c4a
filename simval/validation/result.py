"""The outcome of a validation or an audit."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from simval.exact import Solution
from simval.validation.check import Check, table_of
from simval.validation.evidence import Evidence
from simval.validation.verdict import Conclusion, Verdict
from simval.validation.wording import tally

if TYPE_CHECKING:
    import polars
    from matplotlib.figure import Figure


class Validation:
    """The outcome of `validate`: whether the exact and simulated sides agree, and the evidence.

    Attributes
    ----------
    verdict : {"agree", "disagree", "inconclusive"}
        "disagree" if any check failed, and "inconclusive" if the evidence is too weak to agree.
    reasons : tuple of str
        Why the verdict is not "agree".
    views : tuple of str
        The views that the verdict covers: all, unless only some were asked for.
    solution : Solution
        The exact side.
    model : Model
        With the years, seed and alpha that were used, so that validating it repeats the run.

    Examples
    --------
    >>> line = simval.Line(name="fire", count=simval.Poisson(mean=2), size=simval.Fixed(value=5))
    >>> result = simval.validate(simval.Model(lines=[line]), years=20_000)
    >>> result.verdict, result.reasons
    ('agree', ())
    >>> result.figures.filter(view="gross", quantity="mean")["exact"].item()
    10.0
    """

    def __init__(
        self,
        solution: Solution,
        conclusion: Conclusion,
        rows: Sequence[Check],
        evidence: Sequence[Evidence],
    ) -> None:
        self.model, self.solution, self.views = solution.model, solution, solution.views
        self.verdict: Verdict = conclusion.verdict
        self.reasons = conclusion.reasons
        self._rows, self._evidence = tuple(rows), tuple(evidence)

    @cached_property
    def checks(self) -> "polars.DataFrame":
        """A row for each check of each view."""
        return table_of(self._rows)

    @cached_property
    def figures(self) -> "polars.DataFrame":
        """Each view's key figures: exact, with error and bounds; simulated, with an interval."""
        import polars

        rows = [
            {"view": name, **figure._asdict()}
            for view in self._evidence
            for name in view.names
            for figure in view.figures
        ]
        kinds = {"view": polars.String, "quantity": polars.String, "proven": polars.Boolean}
        schema = {key: kinds.get(key, polars.Float64) for key in rows[0]}
        return polars.DataFrame(rows, schema=schema)

    def plot(self, view: str | None = None) -> "Figure":
        """Both sides of one view, the first by default, and how they differ."""
        from simval.reporting import plot

        return plot(self, view)

    def _repr_html_(self) -> str:
        from simval.reporting import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<Validation: {self._summary}>"

    @property
    def _summary(self) -> str:
        only = "" if self.views == self.model.views else f" on {', '.join(self.views)} only"
        return f"{self.verdict}{only} ({tally([check.status for check in self._rows])})"


def rows_of(result: Validation) -> tuple[Check, ...]:
    """The checks as records, for reports."""
    return result._rows


def evidence_of(result: Validation) -> tuple[Evidence, ...]:
    """Each distinct view's figures and curves, for reports."""
    return result._evidence

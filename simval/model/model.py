"""The whole model: lines, treaties, settings and expected figures."""

from collections import Counter
from typing import Annotated, Self

from pydantic import model_validator

from simval.distributions.parameters import Text
from simval.errors import ModelError, located, unknown
from simval.model.expectation import Expectation
from simval.model.line import Line
from simval.model.record import Record, within
from simval.model.settings import Checks, Grid, Simulation
from simval.model.treaty import ExcessOfLoss

TOTAL_VIEWS = ("gross", "net", "ceded")


class Source(Record):
    """A file that a model was read from, and how it was read."""

    path: str
    sha256: str
    description: str


class Model(Record):
    """Independent lines under at most one per-claim treaty."""

    title: Annotated[str, within(Text())] = ""
    lines: tuple[Line, ...]
    treaties: tuple[ExcessOfLoss, ...] = ()
    grid: Grid = Grid()
    simulation: Simulation = Simulation()
    checks: Checks = Checks()
    expectations: tuple[Expectation, ...] = ()
    sources: tuple[Source, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.lines:
            raise ModelError("the model has no line; add a [[line]] with a name, count and size")
        if len(self.treaties) > 1:
            raise ModelError(
                "treaty: only one treaty is supported; several would each need a priority, "
                "which is not supported yet"
            )
        for name, uses in Counter(self.views).items():
            if uses > 1:
                raise ModelError(
                    f"name: {name!r} is used twice; each line and treaty needs its own, "
                    "other than gross, net and ceded"
                )
        for position, expectation in enumerate(self.expectations, start=1):
            with located(f"expect {position}"):
                self.check_view(expectation.view)
        return self

    @property
    def views(self) -> tuple[str, ...]:
        """gross, net and ceded, then each line and each treaty by its name."""
        lines = (line.name for line in self.lines)
        return (*TOTAL_VIEWS, *lines, *(treaty.name for treaty in self.treaties))

    @property
    def largest_subtracted(self) -> float:
        """The most that deductibles and attachments take off an amount on its way to a view."""
        deductible = max(line.terms.deductible for line in self.lines)
        return deductible + sum(treaty.attachment for treaty in self.treaties)

    def check_view(self, view: str) -> None:
        if view not in self.views:
            raise unknown("view", view, self.views)

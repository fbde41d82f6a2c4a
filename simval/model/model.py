"""The whole model: lines, treaties, settings and expected figures."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from simval.distributions.law import Law
from simval.distributions.parameters import FrozenScipy, Nested, Text
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError, located, unknown
from simval.model.expectation import PRICES, Expectation
from simval.model.factors import check_factors
from simval.model.limits import check_number
from simval.model.line import Line
from simval.model.programme import check_programme
from simval.model.record import Record, within
from simval.model.settings import Checks, Grid, Simulation
from simval.model.treaty import Treaty, charging_layers, quoted_premium

TOTAL_VIEWS = ("gross", "net", "ceded")


class Source(Record):
    """A file that a model was read from, how it was read, and the lines whose events it holds."""

    path: str
    sha256: str
    description: str
    event_lines: tuple[str, ...] = ()


def _factors(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ModelError(f"must give a distribution for each name; got {value!r}")
    checked = {}
    for name, law in value.items():
        with located(str(name)):
            checked[Text().checked(name)] = Nested("size", uncertain=True).checked(law)
    return checked


def _listed(value: Any) -> Any:
    # A record can be iterated, so pydantic would take its fields for the items.
    if isinstance(value, Record):
        raise ModelError(f"must be a list; put the {type(value).__name__} in brackets")
    return value


class Model(Record):
    """Lines of business under a programme of treaties.

    Parameters
    ----------
    title : str, optional
        Heads the report.
    factors : mapping of str to Law, optional
        Each is drawn once a year for the lines that name it. Given them, lines are independent.
    lines : sequence of Line
        At least one.
    treaties : sequence of QuotaShare, Surplus, ExcessOfLoss or StopLoss, optional
        They apply in the order of their `priority`.
    grid : Grid, optional
        How the model is solved.
    simulation : Simulation, optional
        How it is simulated.
    checks : Checks, optional
        How the two answers are compared.
    expectations : sequence of Expectation, optional
        Figures from elsewhere that the exact side must meet.
    sources : sequence, optional
        Set by `load`: the `path`, `sha256` and `description` of each file that was read.

    Examples
    --------
    >>> fire = simval.Line(name="fire", count=simval.Poisson(mean=3), size=simval.Fixed(value=10))
    >>> model = simval.Model(lines=[fire], treaties=[simval.StopLoss(name="cover", attachment=50)])
    >>> model.views
    ('gross', 'net', 'ceded', 'fire', 'cover')
    """

    title: Annotated[str, within(Text())] = ""
    factors: Annotated[dict[str, Law | Uncertain], BeforeValidator(_factors)] = {}
    lines: Annotated[tuple[Line, ...], BeforeValidator(_listed)]
    treaties: Annotated[tuple[InstanceOf[Treaty], ...], BeforeValidator(_listed)] = ()
    grid: Grid = Grid()
    simulation: Simulation = Simulation()
    checks: Checks = Checks()
    expectations: Annotated[tuple[Expectation, ...], BeforeValidator(_listed)] = ()
    sources: tuple[Source, ...] = Field(default=(), repr=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            title: str = "",
            factors: Mapping[str, Law | Uncertain | FrozenScipy] = ...,
            lines: Sequence[Line],
            treaties: Sequence[Treaty] = (),
            grid: Grid = ...,
            simulation: Simulation = ...,
            checks: Checks = ...,
            expectations: Sequence[Expectation] = (),
            sources: Sequence[Source] = (),
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.lines:
            raise ModelError("the model has no line; add a [[line]] with a name, count and size")
        self._check_numbers()
        for name, uses in Counter(self.views).items():
            if uses > 1:
                raise ModelError(
                    f"name: {name!r} is used twice; each line and treaty needs its own, "
                    "other than gross, net and ceded"
                )
        check_factors(self.factors, self.lines)
        check_programme(self.treaties, self.lines)
        for position, expectation in enumerate(self.expectations, start=1):
            with located(f"[[expect]] {position}"):
                self.check_view(expectation.view)
                self.check_priced(expectation.view, expectation.quantity)
        return self

    def _check_numbers(self) -> None:
        check_number("lines", self.lines)
        check_number("factors", self.factors)
        check_number("treaties", self.treaties)
        check_number("expected figures", self.expectations)
        with located("checks"):
            check_number("levels", self.checks.levels)
            check_number("retentions", self.checks.retentions or ())

    @property
    def views(self) -> tuple[str, ...]:
        """gross, net and ceded, then each line and each treaty by its name."""
        lines = (line.name for line in self.lines)
        return (*TOTAL_VIEWS, *lines, *(treaty.name for treaty in self.treaties))

    def check_view(self, view: str) -> None:
        """Refuse a name that is not among `views`."""
        if view not in self.views:
            raise unknown("view", view, self.views)

    def priced_by(self, view: str) -> tuple[Line | Treaty, ...]:
        """The lines and treaties whose premiums make up a view's."""
        totals = {"gross": self.lines, "net": self.lines + self.treaties, "ceded": self.treaties}
        if view in totals:
            return totals[view]
        return tuple(part for part in self.lines + self.treaties if part.name == view)

    def check_priced(self, view: str, quantity: str) -> None:
        """Refuse a price that the view cannot have, or for which the model gives too little."""
        if reason := why_unpriced(self, view, quantity):
            raise ModelError(f"{quantity}: {reason}")


def why_unpriced(model: Model, view: str, quantity: str) -> str:
    """Why a view has no such price; empty if it has, or the quantity is no price."""
    parts: Sequence[Line | Treaty] = model.priced_by(view)
    if quantity == "reinstatement_premium":
        if any(isinstance(part, Line) for part in parts):
            return f"belongs to a treaty, or to ceded for all of them; got the view {view!r}"
        parts = charging_layers(parts)
    for part in parts if quantity in PRICES and quantity != "pure_premium" else ():
        if part.loading is None and quoted_premium(part) is None:
            wanted = "a loading or a premium" if isinstance(part, Treaty) else "a loading"
            return f"needs {wanted} on {part.name!r}; add one, even 0"
    return ""

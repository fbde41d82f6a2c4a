"""From a model's lines to the aggregate of one part of every payment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simval.distributions.count import Count
from simval.distributions.counts import FixedCount, Poisson
from simval.distributions.law import Law
from simval.distributions.mapped import mapped
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.claim_part import ClaimPart
from simval.exact.aggregate.compound import Compound
from simval.exact.aggregate.independent import independent_sum
from simval.exact.aggregate.individual import portfolio_aggregate
from simval.exact.aggregate.mixture import Repeated, mixture_of
from simval.exact.aggregate.policy_years import SCENARIO_COST, PolicyYears
from simval.exact.aggregate.pooled import Pooled
from simval.exact.aggregate.scenarios import (
    FIRST_RULE,
    MOST_SCENARIOS,
    TOO_MANY_SCENARIOS,
    QuadratureRule,
)
from simval.exact.too_large import TooLarge
from simval.model import Line, Model, Portfolio
from simval.model.line import pays_by_year
from simval.numerics.piecewise import Piecewise

_INTENSITY = ("probability", "beta", "mean")
# A scenario that is this unlikely may be left out if its parameters overflow.
_NEGLIGIBLE_WEIGHT = 1e-25
# The values of the factors that have been conditioned on. A line without a factor has None.
_Known = Mapping[str | None, float]


@dataclass(frozen=True, eq=False)
class AggregateBuilder:
    """Builds the aggregate of some lines, under any quadrature rule for their parameters.

    `parts` says what is taken of each payment, by the name of the line. With `explicit`, no
    uncertain size is integrated out beforehand, so that the aggregate can split its variance.
    `changed` holds lines that stand in for the model's.
    """

    model: Model
    parts: Mapping[str, ClaimPart]
    explicit: bool = False
    changed: Mapping[str, Line] = field(default_factory=dict)

    @property
    def lines(self) -> list[Line]:
        own = (line for line in self.model.lines if line.name in self.parts)
        return [self.changed.get(line.name, line) for line in own]

    @cached_property
    def uses_quadrature(self) -> bool:
        return self.scenarios(QuadratureRule(1.0)) != self.scenarios(QuadratureRule(0.5))

    def scenarios(self, rule: QuadratureRule, year_cost: int = SCENARIO_COST) -> float:
        """How many conditional totals of single lines the rule leads to.

        One for which a policy's year must first be solved counts as `year_cost`.
        """
        return self._scenarios(self.lines, {None: 1.0}, rule, year_cost)

    def aggregate(self, rule: QuadratureRule) -> Aggregate:
        return self._total(self.lines, {None: 1.0}, rule)

    @property
    def is_buildable(self) -> bool:
        # Building is cheap beside solving, unless it must solve policies' years.
        spare = 1 if any(map(pays_by_year, self.lines)) else 30
        return self.scenarios(FIRST_RULE) <= spare * MOST_SCENARIOS

    @cached_property
    def at_first_rule(self) -> Aggregate:
        """The aggregate itself, unless it uses quadrature. May raise TooLarge."""
        if not self.is_buildable:
            raise TooLarge(TOO_MANY_SCENARIOS)
        return self.aggregate(FIRST_RULE)

    @property
    def expected_losses(self) -> float:
        """The mean number of ground-up losses a year."""
        return sum(
            line.expected_losses * (self.factor(name).mean() if (name := line.count_factor) else 1)
            for line in self.lines
        )

    def compounds(self) -> list[Compound] | None:
        """The independent parts, if each is one count of like payments."""
        parts: list[Aggregate] = []
        for factors, lines in self._groups(self.lines, {None: 1.0}):
            if factors or any(self.size_variables(x) or pays_by_year(x) for x in lines):
                return None
            if lines[0].count_factor is not None:
                parts.append(self._pooled(lines, {None: 1.0}))
            elif (line := lines[0]).portfolio is None:
                count = self._count(line, 1.0, line.policies)[0]
                parts.append(Compound(count, self._payment(line, line.loss_size, 1.0)))
            else:
                return None
        return [part for part in parts if isinstance(part, Compound)]

    @cached_property
    def _known(self) -> dict[Any, Any]:
        """The counts and payments that have been built, which rules and scenarios share."""
        return {}

    def _line_scenarios(self, line: Line, rule: QuadratureRule, year_cost: int) -> float:
        cost = year_cost if pays_by_year(line) else 1
        return cost * rule.size([law for law, _ in self.size_variables(line)])

    def _groups(self, waiting: list[Line], known: _Known) -> Iterator[tuple[list[str], list[Line]]]:
        """Sets of lines that are independent given `known`, each with factors to condition on.

        Size factors come first, as Poisson lines under one count factor pool once they are known.
        """
        while waiting:
            lines, factors = waiting[:1], _factors_of(waiting[:1]).difference(known)
            while (
                linked := [x for x in waiting if _factors_of([x]) & factors]
            ) and linked != lines:
                lines, factors = linked, _factors_of(linked).difference(known)
            waiting = [line for line in waiting if not any(line is taken for taken in lines)]
            of_sizes = factors & {line.size_factor for line in lines}
            yield sorted(of_sizes or (() if self._poolable(lines) else factors)), lines

    def _poolable(self, lines: Sequence[Line]) -> bool:
        return all(
            line.count_factor is not None
            and line.count_factor == lines[0].count_factor
            and line.portfolio is None
            and not line.is_uncertain
            and not pays_by_year(line)
            and type(line.loss_count) is Poisson
            for line in lines
        )

    def _scenarios(
        self, lines: list[Line], known: _Known, rule: QuadratureRule, year_cost: int
    ) -> float:
        return sum(
            _rule_for(factors, own, rule).size([self.factor(name) for name in factors])
            * self._scenarios(own, {**known, **dict.fromkeys(factors, 1.0)}, rule, year_cost)
            if factors
            else sum(self._line_scenarios(line, rule, year_cost) for line in own)
            for factors, own in self._groups(lines, known)
        )

    def _total(self, lines: list[Line], known: _Known, rule: QuadratureRule) -> Aggregate:
        groups = self._groups(lines, known)
        return independent_sum(self._group_aggregate(*group, known, rule) for group in groups)

    def _group_aggregate(
        self, factors: list[str], lines: list[Line], known: _Known, rule: QuadratureRule
    ) -> Aggregate:
        def given(values: list[float]) -> Aggregate:
            return self._total(lines, {**known, **dict(zip(factors, values, strict=True))}, rule)

        if factors:
            variables = [(self.factor(name), 0.0) for name in factors]
            return _mixed(_rule_for(factors, lines, rule), variables, given)
        if (line := lines[0]).count_factor not in known:
            return self._pooled(lines, known)
        return self._line_aggregate(line, known[line.count_factor], known[line.size_factor], rule)

    def _pooled(self, lines: list[Line], known: _Known) -> Aggregate:
        paying = [line for line in lines if line.expected_losses > 0]
        if not paying:
            return independent_sum([])
        rates = [line.expected_losses for line in paying]
        if (key := ("pooled", *(line.name for line in paying))) not in self._known:
            count: Any = Poisson(mean=self.factor(str(lines[0].count_factor)).scaled(sum(rates)))
            self._known[key] = count.homogeneous(1)
        payments = [self._payment(x, x.loss_size, known[x.size_factor]) for x in paying]
        return Pooled.of(self._known[key], rates, payments)

    def _line_aggregate(
        self, line: Line, count_factor: float, size_factor: float, rule: QuadratureRule
    ) -> Aggregate:
        if pays_by_year(line):
            return self._policy_years(line, count_factor, size_factor, rule)
        if line.portfolio is not None or (
            line.claim_probability is not None and not line.is_uncertain
        ):
            return portfolio_aggregate(
                _as_portfolio(line).rows, self.parts[line.name],
                count_factor=count_factor, size_factor=size_factor,
                known=self._known.setdefault(("classes", line.name, size_factor), {}),
            )  # fmt: skip
        size, variables = line.loss_size, self.size_variables(line)
        each_alone = (
            bool(variables) and line.parameter_risk == "heterogeneous" and line.policies > 1
        )
        count, process = self._count(line, count_factor, 1 if each_alone else line.policies)
        if not variables:
            return Compound(count, self._payment(line, size, size_factor), process)
        assert isinstance(size, Uncertain)

        def given(values: list[float]) -> Aggregate:
            return Compound(count, self._payment(line, size.given(values), size_factor), process)

        total = _mixed(rule, variables, given)
        return Repeated(total, line.policies) if each_alone else total

    def _policy_years(
        self, line: Line, count_factor: float, size_factor: float, rule: QuadratureRule
    ) -> Aggregate:
        assert isinstance(line, PolicyYears)

        def given(values: list[float]) -> Aggregate:
            count, size = line.given(values)
            count = count if count_factor == 1 else _intensified(count, count_factor)
            year = line.year_of(count, size, size_factor)
            paid = self.parts[line.name].of_law(year, line.sums_insured[0])
            return Compound(FixedCount(value=line.policies), paid)

        return _mixed(rule, line.shared_variables, given)

    def line_count(self, line: Line, factor: float) -> Count:
        """The ground-up losses of all its policies, given its count factor."""
        return self._count(line, factor, line.policies)[0]

    def _count(self, line: Line, factor: float, policies: int) -> tuple[Count, float | None]:
        key = ("count", line.name, factor, policies)
        if key not in self._known:
            count = line.loss_count if factor == 1 else _intensified(line.loss_count, factor)
            if isinstance(count, Uncertain):
                shared = line.parameter_risk != "heterogeneous"
                total = count.homogeneous(policies) if shared else count.heterogeneous(policies)
                process = count.variance_split(policies, shared)[0] if self.explicit else None
                self._known[key] = total, process
            else:
                self._known[key] = count.summed(policies), None
        result: tuple[Count, float | None] = self._known[key]
        return result

    def _payment(self, line: Line, size: Law | Uncertain, factor: float) -> Law:
        """One object for each law, so that scenarios which share it transform it once."""
        key = ("payment", line.name, id(size), factor)
        if key not in self._known:
            law = size.marginal if isinstance(size, Uncertain) else size
            ground_up = mapped(law, Piecewise.linear(factor))
            payment = line.terms.per_loss(ground_up)
            self._known[key] = size, self.parts[line.name].of_law(payment, line.sums_insured[0])
        result: Law = self._known[key][1]
        return result

    def size_variables(self, line: Line) -> Sequence[tuple[Law, float]]:
        """The uncertain parameters of its size that need scenarios, each a law plus an offset."""
        if isinstance(line, PolicyYears):
            return line.shared_variables
        size = None if line.portfolio is not None else line.loss_size
        if not isinstance(size, Uncertain):
            return ()
        alone = line.parameter_risk == "heterogeneous" or line.policies == 1
        if alone and line.claim_probability is not None and not self.explicit:
            # No two claims share a draw, so each has the marginal law, if that can be had.
            try:
                return () if size.marginal else size.marginals
            except ModelError:
                pass
        return size.marginals

    def factor(self, name: str) -> Law:
        factor = self.model.factors[name]
        law: Law = factor.marginal if isinstance(factor, Uncertain) else factor
        return law


def _mixed(rule: QuadratureRule, variables: Sequence[tuple[Law, float]], given: Any) -> Aggregate:
    weighted = []
    for weight, values in rule.scenarios(variables):
        try:
            weighted.append((weight, given(values)))
        except (ModelError, OverflowError):
            if weight > _NEGLIGIBLE_WEIGHT:
                raise
    return mixture_of(weighted, any(law.continuous_mass > 0 for law, _ in variables))


def _rule_for(factors: list[str], lines: list[Line], rule: QuadratureRule) -> QuadratureRule:
    of_sizes = any(line.size_factor in factors for line in lines)
    return rule if of_sizes else QuadratureRule(rule.count_step or rule.step, rule.depth)


def _factors_of(lines: Sequence[Line]) -> set[str]:
    return {name for line in lines for name in (line.count_factor, line.size_factor) if name}


def _as_portfolio(line: Line) -> Line:
    if line.portfolio is not None:
        return line
    columns: dict[str, Any] = {
        "claim_probability": line.claim_probability,
        "policies": line.policies,
    }
    if line.amount is not None:
        columns["amount"] = line.amount
    return Line(
        name=line.name, portfolio=Portfolio(**columns), size=line.size, terms=line.terms,
        sum_insured=line.sum_insured,
    )  # fmt: skip


def _intensified(count: Count | Uncertain, factor: float) -> Count | Uncertain:
    """The count whose pgf is P(1 + factor u)."""
    family: Any = count.template if isinstance(count, Uncertain) else type(count)
    parameters = dict(count.parameters)
    if "variance" in parameters:
        if isinstance(count, Uncertain):
            raise ModelError("count_factor: write the uncertain negative_binomial with r and beta")
        parameters = {"r": count.r, "beta": count.beta}  # type: ignore[attr-defined]
    name = next(name for name in _INTENSITY if name in parameters)
    value = parameters[name]
    if isinstance(value, Uncertain):
        value = value.marginal
    scaled = (
        factor * value
        if isinstance(value, int | float)
        else value.scaled(factor)
        if factor
        else 0.0
    )
    result: Count | Uncertain = family(**(parameters | {name: scaled}))
    return result

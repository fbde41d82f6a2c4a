"""The plans of a model's views in words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simval import exact
from simval.model.line import pays_by_year
from simval.reporting.content.method_names import method_words
from simval.reporting.content.text import number

_LENGTHS = {
    exact.Length.FIXED: "",
    exact.Length.FAR_TAIL: ", into the far tail",
    exact.Length.WORKABLE: ", as far as an FFT would go",
    exact.Length.MOST_OF_THE_MASS: ", on fewer points that hold most of the mass",
}
_TOO_LARGE = f"{exact.SIMULATED_ONLY}: {exact.TOO_MANY_SCENARIOS}"


class TextTree(NamedTuple):
    """A line of text, and those indented below it."""

    text: str
    below: Sequence["TextTree"] = ()


def plan_trees(solvers: exact.Solvers, views: Sequence[str]) -> list[TextTree]:
    """One for each set of views that are the same by construction. No view is solved."""
    names: dict[exact.Plan, list[str]] = {}
    for view in views:
        names.setdefault(solvers.plan(view), []).append(view)
    return [TextTree(" = ".join(same), [_view(plan)]) for plan, same in names.items()]


def _view(plan: exact.Plan) -> TextTree:
    match plan:
        case exact.SumPlan(aggregate_plan=methods):
            below = [TextTree(_TOO_LARGE)] if methods is None else _methods(methods)
            return TextTree(f"a sum of claims on {_lines(plan)}", below)
        case exact.FixedAmountsPlan(factor=factor):
            steps = [
                TextTree("the likeliest years listed, and the factor inverted in each"),
                TextTree("the rest by FFT over ever more scenarios, with their steps filtered out"),
            ]
            return TextTree(
                f"a sum of fixed amounts on {_lines(plan)}, under {factor.words}", steps
            )
        case exact.ConditionalPlan(variable=variable, effort=effort):
            text = f"interpolated between up to {effort.most_nodes} values of {variable.words}"
            return TextTree(text, [_view(plan.at_median())])
        case exact.ScenarioPlan(builder, first_rule=rule):
            text = f"a sum of claims on {_lines(plan)}, mixed over its uncertain parameters"
            if rule is None:
                return TextTree(text, [TextTree(_TOO_LARGE)])
            count = builder.scenarios(rule, year_cost=1)
            first = f"{count:,.0f} scenarios, and ever more until two rules agree"
            return TextTree(
                text, [TextTree(first, _methods(plan.aggregate_plan(builder.aggregate(rule))))]
            )
        case exact.ScalePlan(inner=inner):
            return TextTree("an uncertain scale, by FFT on logarithms, times", [_view(inner)])
        case exact.AnnualPlan(inner=inner):
            return TextTree("annual terms, applied exactly to", [_view(inner)])
        case exact.JointPlan():
            return _joint(plan)


def _joint(plan: exact.JointPlan) -> TextTree:
    bands, axes = len(plan.layout.bands), plan.layout.axes
    ways = [f"the chain down {bands} {'layers' if bands > 1 else 'layer'}"] if bands else []
    ways += [f"joint FFT in {axes + 1} dimensions"] if axes else []
    methods = [
        "on the claims' own lattices, or by listing the outcomes, if the amounts are round or few",
        "on nested grids, with atoms kept apart; simulated only past its size limit",
    ]
    if plan.grid.span is not None:
        ways = ["joint FFT"]
        methods = [
            "on lattices of the span, if they are small",
            "the view as written, with no span",
        ]
    text = f"a function of sums under annual terms, by {' and '.join(ways)}"
    return TextTree(text, _in_turn(list(map(TextTree, methods))))


def _lines(plan: exact.SumPlan | exact.ScenarioPlan) -> str:
    names = (
        f"{line.name} (each policy's year is solved first, and is one claim)"
        if pays_by_year(line)
        else line.name
        for line in plan.builder.lines
    )
    return ", ".join(names) or "no line"


def _methods(plan: exact.AggregatePlan) -> list[TextTree]:
    methods = _in_turn([_method(method, plan.aggregate) for method in plan.methods])
    integral = TextTree("a count is integrated over its uncertain parameter by quadrature")
    return [integral, *methods] if plan.integrates_counts else methods


def _method(method: object, aggregate: exact.Aggregate) -> TextTree:
    match method:
        case exact.NothingPaid():
            return TextTree("nothing is ever paid")
        case exact.Refusal(message):
            return TextTree(f"refused: {message}")
        case exact.Offset(amount, rest):
            return TextTree(f"{number(amount)} that is surely paid, plus the rest", _methods(rest))
        case exact.ClosedForm():
            return TextTree("closed form, if the total is a short mixture of gamma laws")
        case exact.Volterra(tolerance):
            return TextTree(f"Volterra's integral equation, to a tolerance of {tolerance:g}")
        case exact.Multilevel(tolerance, points, recursions):
            by = "FFT" if recursions is None else _recursions(recursions, aggregate)
            return TextTree(
                "atoms and one-claim terms listed, and the rest on automatic grids",
                [
                    TextTree(
                        f"{by}, on up to {points:,} points each, to a tolerance of {tolerance:g}"
                    )
                ],
            )
        case exact.OnLattice(span, _, rule, points):
            whose = (
                "the claims' own lattice"
                if rule is None
                else f"claims moved by {rule} to a lattice"
            )
            text = f"{whose} of span {span:g}"
            text += "" if points is None else f", with {points:,} points"
            return TextTree(text, _in_turn(list(_attempts(method, aggregate))))
    raise TypeError(f"no words for {type(method).__name__}")


def _attempts(lattice: exact.OnLattice, aggregate: exact.Aggregate) -> Iterator[TextTree]:
    for attempt in lattice.attempts:
        if isinstance(attempt, exact.ByFFT):
            yield TextTree("FFT, if a recursion was unstable" if attempt.if_unstable else "FFT")
        else:
            by, length = _recursions(attempt.recursions, aggregate), _LENGTHS[attempt.length]
            yield TextTree(
                f"{by}{length}, if that takes at most {attempt.work / 1e9:,.0f} billion operations"
            )
    if lattice.attempts[-1] != exact.ByFFT():
        yield TextTree("refused as too slow")


def _recursions(recursions: exact.Recursions, aggregate: exact.Aggregate) -> str:
    methods, steps = recursions.for_counts(aggregate)
    parts = [" and ".join(map(method_words, sorted(methods))) + steps] if methods else []
    if (own := recursions.for_portfolios(aggregate)) is not None:
        where = "small or unstable" if recursions.easy_convolution else "unstable"
        instead = "" if own is exact.Method.CONVOLUTION else f" (convolution where {where})"
        parts.append(f"{method_words(own)} for portfolios{instead}")
    return "; ".join(parts)


def _in_turn(choices: list[TextTree]) -> list[TextTree]:
    """Each is tried if those before it fail."""
    return [*choices[:1], *(own._replace(text=f"or else {own.text}") for own in choices[1:])]

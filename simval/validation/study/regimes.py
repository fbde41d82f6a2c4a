"""One policy of the studied line, under each assumption about who shares a parameter's draw."""

from typing import Any, Final

from simval.distributions.law import Law
from simval.distributions.sizes import Scaled
from simval.distributions.uncertain import Uncertain
from simval.distributions.variables import median
from simval.errors import ModelError, located, unknown
from simval.model import Grid, Line, Model
from simval.model.line import ParameterRisk, pays_by_year
from simval.validation.study import wording

KNOWN: Final = "known"
HETEROGENEOUS: Final = "heterogeneous"
HOMOGENEOUS: Final = "homogeneous"
BOTH: Final = "both"


def chosen_line(model: Model, name: str | None) -> Line:
    """The line of that name, else the first that can be studied."""
    lines = {line.name: line for line in model.lines}
    if name is not None and not (isinstance(name, str) and name in lines):
        raise unknown("line", name, lines)
    candidates = [line for line in model.lines if name in (None, line.name) and is_at_risk(line)]
    if not candidates:
        subject = "no line has" if name is None else f"line {name!r} has no"
        raise ModelError(
            f"{subject} parameter risk to study; give a parameter as a distribution, such as "
            'mean = { family = "gamma", mean = 0.2, cv = 0.5 }, or name a factor'
        )
    line = next((line for line in candidates if line.portfolio is None), candidates[0])
    if line.portfolio is not None:
        raise ModelError(
            f"line {line.name!r}: a portfolio has no one policy to repeat; describe a typical "
            "policy with claim_probability"
        )
    if pays_by_year(line):
        raise ModelError(
            f"line {line.name!r}: a study cannot find the limit of a large book whose policies "
            "have several claims under an aggregate deductible or limit; remove those terms"
        )
    return line


def is_at_risk(line: Line) -> bool:
    return line.is_uncertain or bool(line.count_factor or line.size_factor)


def regimes(model: Model, line: Line) -> tuple[dict[str, Model], list[str]]:
    """A model of one policy for each regime, and remarks on any that is left out."""
    policy = _policy(line, line.loss_count, line.loss_size, HOMOGENEOUS).replace(
        count_factor=line.count_factor, size_factor=line.size_factor
    )
    count_factor, size_factor = (
        model.factors.get(name or "") for name in (line.count_factor, line.size_factor)
    )
    with located("with known parameters"):
        count = _intensified(_known(line.loss_count), count_factor and _mean(count_factor))
        size = _stretched(_known(line.loss_size), size_factor and _mean(size_factor))
        lines: dict[str, Line] = {KNOWN: _policy(line, count, size, None)}
    remarks = []
    try:
        if count_factor is not None and line.count_factor == line.size_factor:
            raise ModelError("one factor acts on both counts and sizes")
        count = _intensified(line.loss_count, count_factor)
        lines[HETEROGENEOUS] = _policy(
            line, count, _stretched(line.loss_size, size_factor), HETEROGENEOUS
        )
    except ModelError as error:
        remarks.append(wording.no_heterogeneous_factors(error))
    if line.parameter_risk == HETEROGENEOUS and (count_factor or size_factor):
        lines[BOTH] = policy.replace(parameter_risk=HETEROGENEOUS)
    lines[HOMOGENEOUS] = policy
    if size_factor is None and not line.is_uncertain and HETEROGENEOUS in lines:
        # The same model, but a mixed count is solved at once and a factor value by value.
        lines[HOMOGENEOUS] = lines[HETEROGENEOUS].replace(parameter_risk=HOMOGENEOUS)
    return {regime: alone(model, own) for regime, own in lines.items()}, remarks


def with_policies(model: Model, policies: int) -> Model:
    return model.replace(lines=[model.lines[0].replace(policies=policies)])


def alone(model: Model, line: Line) -> Model:
    """The line with its own factors, and with no treaty, lattice or expectation."""
    used = (line.count_factor, line.size_factor)
    return Model(
        title=model.title,
        factors={name: law for name, law in model.factors.items() if name in used},
        lines=(line,),
        grid=Grid(tolerance=model.grid.tolerance),
        checks=model.checks.replace(retentions=None),
    )


def _policy(line: Line, count: Any, size: Any, risk: ParameterRisk | None) -> Line:
    frequency = (
        {"count": count}
        if line.claim_probability is None
        else {"claim_probability": count.parameters["probability"]}
    )
    uncertain = isinstance(count, Uncertain) or isinstance(size, Uncertain)
    return Line(
        name=line.name,
        size=size,
        terms=line.terms,
        parameter_risk=risk if uncertain else None,
        **frequency,
    )


def _known(law: Any) -> Any:
    """Each parameter at its mean; or at its median, if the means are not possible values."""
    if not isinstance(law, Uncertain):
        return law
    try:
        return law.given([own.mean() + offset for own, offset in law.marginals])
    except ModelError:
        return law.given([median(variable) for variable in law.variables])


def _mean(factor: Law | Uncertain) -> float:
    return float((factor.marginal if isinstance(factor, Uncertain) else factor).mean())


def _stretched(size: Any, factor: Any) -> Any:
    return size if factor in (None, 1) else Scaled(base=size, by=factor)


def _intensified(count: Any, factor: Any) -> Any:
    """The count with the factor, a number or a law, inside its own parameter."""
    if factor in (None, 1):
        return count
    parameters = dict(count.parameters)
    if "variance" in parameters:
        if isinstance(count, Uncertain):
            raise ModelError("count_factor: write the uncertain negative_binomial with r and beta")
        parameters = {"r": count.r, "beta": count.beta}
    name = next(name for name in ("probability", "beta", "mean") if name in parameters)
    value = parameters[name]
    if not isinstance(value, int | float):
        value = Scaled(base=value, by=factor)
    elif value:
        value = value * factor if isinstance(factor, float) else factor.scaled(value)
    family = count.template if isinstance(count, Uncertain) else type(count)
    return family(**parameters | {name: value})

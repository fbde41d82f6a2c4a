"""Finding an uncertain amount that does nothing but multiply a whole total."""

from dataclasses import replace

import numpy as np

from simval.distributions.continuous import Parametric
from simval.distributions.law import Law
from simval.distributions.mapped import Mapped
from simval.distributions.signed import Normal
from simval.distributions.sizes import Exponential, Fixed, Lognormal, Scaled
from simval.distributions.uncertain import Uncertain
from simval.distributions.variables import law_and_offset
from simval.errors import ModelError
from simval.exact.aggregate.builder import AggregateBuilder
from simval.model import Line, Terms

_ANY_CLAIM = Exponential(mean=1.0)


def common_scale(builder: AggregateBuilder) -> tuple[Law, AggregateBuilder] | None:
    """A continuous law F and a total T, independent of it, such that this total is F times T."""
    if not all(_proportional(builder, line) for line in builder.lines):
        return None
    for search in (_shared_factor, _scale_parameter):
        found = search(builder)
        if found is not None and len(found[0].atoms) == 0:
            changed = {line.name: line for line in found[1]}
            return found[0], replace(builder, changed=changed)
    return None


def _proportional(builder: AggregateBuilder, line: Line) -> bool:
    """Whether doubling any loss doubles what the view takes of it."""
    part = builder.parts[line.name]
    if line.portfolio is not None:
        rows = line.rows
        capped = np.isfinite(rows.limit) | np.isfinite(rows.max_covered_loss)
        capped |= np.isfinite(rows.aggregate_limit) | (rows.aggregate_deductible > 0)
        if part.uses_sum_insured or capped.any() or rows.deductible.any():
            return False
    terms = line.terms if line.portfolio is None else Terms()
    payment = part.of_law(terms.per_loss(_ANY_CLAIM), line.sums_insured[0])
    return payment is _ANY_CLAIM or (
        isinstance(payment, Mapped)
        and payment.base is _ANY_CLAIM
        and len(payment.function.segments) == 1
    )


def _shared_factor(builder: AggregateBuilder) -> tuple[Law, list[Line]] | None:
    name = builder.lines[0].size_factor
    if name is None or any(x.size_factor != name or x.count_factor == name for x in builder.lines):
        return None
    return builder.factor(name), [line.replace(size_factor=None) for line in builder.lines]


def _scale_parameter(builder: AggregateBuilder) -> tuple[Law, list[Line]] | None:
    line, *others = builder.lines
    if others or line.portfolio is not None or not isinstance(size := line.loss_size, Uncertain):
        return None
    if line.parameter_risk == "heterogeneous" and line.policies > 1:
        return None
    for name, variable in size.parameters.items():
        if not any(variable is own for own in size.variables):
            continue
        try:
            found = _as_scale(size, name)
        except ModelError:
            # The parameter's law is not known well enough near zero to be inverted.
            continue
        if found is not None:
            scale, unit = found
            plain = size.template(**{**size.parameters, name: unit})
            uncertain = any(isinstance(law, Uncertain) for law in (plain, line.loss_count))
            risk = line.parameter_risk if uncertain else None
            return scale, [line.replace(size=plain, parameter_risk=risk)]
    return None


def _as_scale(size: Uncertain, name: str) -> tuple[Law, float] | None:
    """The law by which this parameter multiplies the claim, and its value for a multiple of 1."""
    family, variable = size.template, size.parameters[name]
    law, offset = law_and_offset(variable)
    if family is Lognormal and name == "mu":
        if isinstance(variable, Normal):
            return Lognormal(mu=0.0, sigma=variable.sd), variable.mean
        return law.exponentiated(), offset
    if (family, name) in ((Fixed, "value"), (Scaled, "by")):
        return law, 1.0
    if issubclass(family, Parametric) and not size.parameters.get("location"):
        power = family.scale_powers.get(name)
        return None if power is None else (law if power == 1 else law.power(power), 1.0)
    return None

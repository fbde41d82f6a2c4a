"""A continuous size factor or size parameter that is drawn once a year, and the model given it."""

from dataclasses import dataclass, replace
from typing import Any

from simval.distributions.law import Law
from simval.distributions.sizes import Fixed
from simval.distributions.uncertain import Uncertain
from simval.exact.aggregate.builder import AggregateBuilder
from simval.model import Line


@dataclass(frozen=True, eq=False)
class SizeFactor:
    name: str
    law: Law

    @property
    def words(self) -> str:
        return f"the factor {self.name}"

    def scales_fixed_amounts(self, builder: AggregateBuilder) -> bool:
        """Whether every claim is a fixed amount, and the factor changes no count."""
        lines = builder.lines
        if len(self.law.atoms) or any(line.count_factor == self.name for line in lines):
            return False
        if any(line.size_factor not in (None, self.name) for line in lines):
            return False
        sizes = (x.rows.sizes if x.portfolio is not None else [x.loss_size] for x in lines)
        return all(isinstance(x, Law) and x.continuous_mass == 0 for own in sizes for x in own)

    def given(self, builder: AggregateBuilder, value: float) -> AggregateBuilder:
        factors = {**builder.model.factors, self.name: Fixed(value=value)}
        return replace(builder, model=builder.model.model_copy(update={"factors": factors}))


@dataclass(frozen=True, eq=False)
class SizeParameter:
    """The variable at `index` in a line's size. It is `offset` plus an amount with the `law`."""

    line: Line
    index: int
    law: Law
    offset: float

    @property
    def words(self) -> str:
        return f"a size parameter of {self.line.name}"

    def given(self, builder: AggregateBuilder, value: float) -> AggregateBuilder:
        line, size = self.line, self.line.loss_size
        assert isinstance(size, Uncertain)
        values: list[Any] = list(size.variables)
        values[self.index] = value + self.offset
        size = size.given(values)
        uncertain = any(isinstance(law, Uncertain) for law in (size, line.loss_count))
        line = line.replace(size=size, parameter_risk=line.parameter_risk if uncertain else None)
        lines = tuple(line if own.name == line.name else own for own in builder.model.lines)
        model = builder.model.model_copy(update={"lines": lines})
        return replace(builder, model=model, changed={**builder.changed, line.name: line})


SizeVariable = SizeFactor | SizeParameter


def shared_size_variables(builder: AggregateBuilder) -> list[SizeVariable]:
    """Those on which these lines depend, factors first. A draw for each policy is not one."""
    names = dict.fromkeys(line.size_factor for line in builder.lines)
    found: list[SizeVariable] = [SizeFactor(name, builder.factor(name)) for name in names if name]
    for line in builder.lines:
        if line.parameter_risk == "homogeneous" or line.policies == 1:
            own = enumerate(builder.size_variables(line))
            found += [SizeParameter(line, index, *marginal) for index, marginal in own]
    return [variable for variable in found if variable.law.continuous_mass > 0]

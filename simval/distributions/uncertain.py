"""Parameter risk: a distribution with a parameter that is itself a distribution."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from simval.distributions.parameters import Family, Nested, Number
from simval.errors import ModelError, located


def is_uncertain(template: type[Family], parameters: Mapping[str, Any]) -> bool:
    """Whether a distribution stands where the family wants a number, at any depth."""
    for name, value in parameters.items():
        domain = template.domains.get(name, template.other_keywords)
        if isinstance(domain, Number) and _is_distribution(value):
            return True
        members = value if isinstance(value, list | tuple) else [value]
        if isinstance(domain, Nested) and any(isinstance(m, Uncertain) for m in members):
            return True
    return False


def _is_distribution(value: Any) -> bool:
    return isinstance(value, Family) or (hasattr(value, "dist") and hasattr(value, "kwds"))


class Uncertain(Family):
    """What a family's constructor returns when a parameter is given as a distribution.

    It is not yet the law of anything: a line's `parameter_risk` says who shares a draw.
    """

    def __init__(self, template: type[Family], parameters: Mapping[str, Any]) -> None:
        template._check_names(list(parameters))
        self.template = template
        self.__dict__.update(role=template.role, family=template.family, domains=template.domains)
        checked = {}
        for name, value in parameters.items():
            domain = template.domains.get(name, template.other_keywords)
            assert domain is not None
            with located(name):
                if isinstance(domain, Number) and _is_distribution(value):
                    checked[name] = Nested("size", uncertain=True).checked(value)
                elif isinstance(domain, Nested):
                    checked[name] = Nested(domain.role, domain.many, uncertain=True).checked(value)
                else:
                    checked[name] = domain.checked(value)
        self._parameters = checked

    @cached_property
    def variables(self) -> tuple[Family, ...]:
        """The laws of the uncertain parameters, in the order that `given` takes their values."""
        found: list[Family] = []
        for name, value in self._parameters.items():
            if not isinstance(self.domains.get(name), Nested):
                found += [value] if isinstance(value, Family) else []
                continue
            for member in value if isinstance(value, tuple) else [value]:
                found += member.variables if isinstance(member, Uncertain) else []
        return tuple(found)

    def given(self, values: Sequence[float]) -> Any:
        """The ordinary distribution in which each variable has its value."""
        if len(values) != len(self.variables):
            raise ModelError(f"needs a value for each of {len(self.variables)} parameters")
        return self._filled(iter(values))

    def _filled(self, values: Iterator[float]) -> Family:
        def member(value: Any) -> Any:
            return value._filled(values) if isinstance(value, Uncertain) else value

        filled = {}
        for name, value in self._parameters.items():
            if not isinstance(self.domains.get(name), Nested):
                filled[name] = next(values) if isinstance(value, Family) else value
            else:
                filled[name] = (
                    tuple(map(member, value)) if isinstance(value, tuple) else member(value)
                )
        return self.template(**filled)

    def __eq__(self, other: object) -> bool:
        same_family = isinstance(other, Uncertain) and other.template is self.template
        return same_family and super().__eq__(other)

    def __hash__(self) -> int:
        return hash((self.template, frozenset(self._parameters.items())))

    def __repr__(self) -> str:
        return self.template.__name__ + super().__repr__().removeprefix("Uncertain")

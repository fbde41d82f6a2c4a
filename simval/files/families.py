"""From a { family = ... } table to a distribution, by the family's own declared domains."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from simval.distributions.law import Law
from simval.distributions.parameters import NON_NEGATIVE, WHOLE, Family, Nested, Numbers, Role
from simval.distributions.registry import families
from simval.distributions.sizes.discrete import Empirical
from simval.errors import ModelError, located, unknown
from simval.files.data_files import DataFiles
from simval.files.vocabulary import advice, check_word


def build_distribution(table: Any, role: Role, files: DataFiles) -> Family:
    """The claim count or claim size that `table` describes."""
    if not isinstance(table, Mapping):
        example = "poisson" if role == "count" else "exponential"
        raise ModelError(
            f'must be a table like {{ family = "{example}", mean = 10 }}; got {table!r}'
        )
    parameters = dict(table)
    named = parameters.pop("family", None)
    if role == "count" and named == "empirical":
        return _observed_count(parameters, files)
    family = _family(named, role)
    shift = parameters.pop("shift", None) if role == "size" else None
    if family is Empirical:
        parameters = files.empirical_parameters(parameters, NON_NEGATIVE)
    for name, value in parameters.items():
        with located(name):
            parameters[name] = _parameter(value, family.domains.get(name), files)
    distribution = _constructed(family, parameters)
    if shift is None:
        return distribution
    assert isinstance(distribution, Law)
    with located("shift"):
        return _shifted(distribution, _parameter(shift, None, files))


def _observed_count(parameters: dict[str, Any], files: DataFiles) -> Family:
    """Observed numbers of claims, each as likely as any other, as a discrete count."""
    listed = files.empirical_parameters(parameters, WHOLE)["values"]
    with located("values"):
        times = Counter(sorted(Numbers(WHOLE).checked(listed)))
    shares = [number / len(listed) for number in times.values()]
    return families("count")["discrete"](values=list(times), probabilities=shares)


def _family(name: Any, role: Role) -> type[Family]:
    known = families(role)
    if name is None:
        raise ModelError(f"the key 'family' is missing; add one of: {', '.join(known)}")
    other: Role = "size" if role == "count" else "count"
    if isinstance(name, str) and name not in known and name in families(other):
        raise ModelError(
            f"{name} is a family of claim {other}s, and a claim {role} is needed here. "
            f"Choose from: {', '.join(known)}."
        )
    check_word("family", f"{role} family", name, known)
    return known[name]


def _parameter(value: Any, domain: object, files: DataFiles) -> Any:
    if not isinstance(domain, Nested):
        if isinstance(value, Mapping) and "family" in value:
            raise ModelError(
                "a distribution as a parameter (parameter_risk) is not supported yet; give a number"
            )
        return value
    if not domain.many:
        return build_distribution(value, domain.role, files)
    if not isinstance(value, list):
        raise ModelError(f"must be a list like [{{ family = ... }}, ...]; got {value!r}")
    members = []
    for position, item in enumerate(value, start=1):
        with located(f"item {position}"):
            members.append(build_distribution(item, domain.role, files))
    return members


def _constructed(family: type[Family], parameters: dict[str, Any]) -> Family:
    for name in parameters:
        # Python would bind these to the constructor's own first argument.
        if name in ("self", "cls"):
            raise unknown(f"{family.family} parameter", name, family.domains)
    try:
        return family(**parameters)
    except ModelError as error:
        # The family judges the names, since it may take more than it declares.
        refused = (name for name in parameters if name not in family.domains)
        advised = (advice(family.family, name) for name in refused)
        raise next(filter(None, advised), error) from None


def _shifted(law: Law, shift: Any) -> Law:
    try:
        return law.shifted(shift)
    except ModelError as error:
        # `by` is the parameter's name in Python; the user wrote `shift`.
        raise ModelError(str(error).removeprefix("by: ").removeprefix("shift: ")) from None

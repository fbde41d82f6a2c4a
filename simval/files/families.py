"""From a { family = ... } table to a distribution, by the family's own declared domains."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, cast

from simval.distributions.parameters import (
    NON_NEGATIVE,
    WHOLE,
    Family,
    Nested,
    Number,
    Numbers,
    Role,
)
from simval.distributions.registry import families
from simval.distributions.signed import Normal, signed_variable
from simval.distributions.sizes.discrete import Empirical
from simval.errors import ModelError, located, unknown
from simval.files.data_files import DataFiles
from simval.files.vocabulary import check_word

_MAY_BE_SIGNED = ("normal", "uniform", "discrete", "fixed", "scipy", "shifted")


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
    with located("shift"):
        return _shifted(distribution, _parameter(shift, None, files))


def build_variable(table: Mapping[str, Any], files: DataFiles) -> Family:
    """The law that stands for a number: a size, a count, or one that can be negative."""
    if _names_a_count(table):
        return build_distribution(table, "count", files)
    name = table["family"]
    if name not in _MAY_BE_SIGNED and "shift" not in table:
        return build_distribution(table, "size", files)
    if "shift" in table:
        unshifted = build_variable({k: v for k, v in table.items() if k != "shift"}, files)
        with located("shift"):
            by = _parameter(table["shift"], None, files)
            if unshifted.role != "size":
                raise ModelError(
                    "cannot move a law that goes below 0; remove it, and add the amount to the "
                    "law's own mean, ends or values, which gives the same law"
                )
            signed = signed_variable("shifted", {"base": unshifted, "by": by})
            return signed or _shifted(unshifted, by)
    domains = Normal.domains if name == "normal" else families("size")[name].domains
    parameters = {}
    for key, value in table.items():
        if key in ("self", "cls"):
            raise unknown(f"{name} parameter", key, domains)
        if key != "family":
            with located(key):
                parameters[key] = _parameter(value, domains.get(key), files)
    return signed_variable(name, parameters) or _constructed(families("size")[name], parameters)


def _names_a_count(table: Any) -> bool:
    name = table.get("family") if isinstance(table, Mapping) else None
    if not isinstance(name, str) or name not in families("count"):
        return False
    parts = table.get("components")
    return name not in families("size") or (
        isinstance(parts, list) and any(map(_names_a_count, parts))
    )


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
    if name == "normal":
        raise ModelError(
            f"normal can be negative, and a claim {role} cannot; it may stand only for a "
            "parameter such as a lognormal's mu"
        )
    other: Role = "size" if role == "count" else "count"
    if isinstance(name, str) and name not in known and name in families(other):
        raise ModelError(
            f"{name} is a family of claim {other}s, and a claim {role} is needed here. "
            f"Choose from: {', '.join(known)}."
        )
    check_word(f"{role} family", f"{role} family", name, known)
    return known[name]


def _parameter(value: Any, domain: object, files: DataFiles) -> Any:
    if not isinstance(domain, Nested):
        if isinstance(value, Mapping) and "family" not in value and isinstance(domain, Number):
            raise ModelError(f"must be a number, or a table with the key 'family'; got {value!r}")
        uncertain = isinstance(value, Mapping) and "family" in value
        return build_variable(value, files) if uncertain else value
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
    return family(**parameters)


def _shifted(law: Any, shift: Any) -> Family:
    try:
        return cast(Family, law.shifted(shift))
    except ModelError as error:
        # `by` is the parameter's name in Python; the user wrote `shift`.
        raise ModelError(str(error).removeprefix("by: ").removeprefix("shift: ")) from None

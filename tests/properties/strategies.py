"""`models()`: whole models over the model file's grammar, with the magnitudes of real books.

Every new model feature joins it. The parts are drawn as a model file's plain data, so `build`
reads them as it does a user's. Amounts have five significant digits and share no lattice, unless
the model is one of those written in whole units.
"""

import math
from functools import partial

from hypothesis import reject
from hypothesis import strategies as st

from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError
from simval.files import build
from simval.model import Grid

_STEPS, _SHUFFLE = 1000, 617


def unround(number):
    return float(f"{number:.5g}")


def between(low, high):
    """Evenly on a log scale, and shrinking to the middle.

    Hypothesis favours round floats and small integers, so its integers are shuffled.
    """

    def number(drawn):
        step = (_STEPS // 2 + _SHUFFLE * drawn) % _STEPS
        return unround(low * (high / low) ** (step / _STEPS))

    return st.integers(0, _STEPS - 1).map(number)


def one_in(times):
    """True about once in so many times, and False when shrunk."""
    return st.sampled_from([False] * (times - 1) + [True])


def law(family, **parameters):
    given = {key: value for key, value in parameters.items() if value is not None}
    drawn = {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in given.items()}
    return st.fixed_dictionaries({"family": st.just(family), **drawn})


def weights(parts):
    shares = st.lists(st.integers(1, 30), min_size=parts, max_size=parts)
    return shares.map(lambda drawn: [share / sum(drawn) for share in drawn])


def _ascending(amounts, parts):
    return st.lists(amounts, min_size=parts, max_size=parts, unique=True).map(sorted)


def _amounts(typical, unit):
    spread = between(typical / 10, typical * 20)
    return spread if unit is None else spread.map(lambda x: unit * math.ceil(x / unit))


def parametric_sizes(typical):
    """Continuous laws whose median is near `typical`. Some have no variance, or no mean."""
    tail, bend = between(0.9, 5), between(0.7, 3)
    return st.one_of(
        law("lognormal", mean=typical, cv=between(0.2, 5)),
        law("lognormal", mu=unround(math.log(typical)), sigma=between(0.3, 2)),
        law("gamma", mean=typical, cv=between(0.15, 2)),
        law("exponential", mean=typical),
        law("pareto", shape=tail, scale=typical),
        law("single_pareto", shape=tail, minimum=typical),
        law("weibull", shape=between(0.4, 3), scale=typical),
        law("generalized_pareto", shape=between(0.05, 0.8), scale=typical),
        law("burr", alpha=between(1.3, 4), gamma=bend, scale=typical),
        law("loglogistic", shape=between(1.2, 5), scale=typical),
        law("inverse_gamma", shape=between(1.2, 6), scale=typical),
        law("inverse_gaussian", mean=typical, shape=between(typical / 5, typical * 5)),
        law("transformed_beta", alpha=between(1.5, 4), gamma=bend, tau=bend, scale=typical),
        law("transformed_gamma", alpha=bend, tau=between(0.5, 2), scale=typical),
        law("inverse_transformed_gamma", alpha=between(1.5, 4), tau=bend, scale=typical),
        law("uniform", low=between(typical / 20, typical / 2), high=2 * typical),
        law("beta", a=bend, b=between(0.8, 8), low=0.0, high=4 * typical),
        law("erlang_mixture", weights=weights(3), shapes=[1, 3, 8], scale=typical),
    )


@st.composite
def discrete_sizes(draw, typical, unit=None):
    parts = draw(st.integers(2, 6))
    values = _ascending(_amounts(typical, unit), parts)
    return draw(
        st.one_of(
            law("discrete", values=values, probabilities=weights(parts)),
            law("empirical", values=st.lists(_amounts(typical, unit), min_size=5, max_size=30)),
            law("fixed", value=_amounts(typical, unit)),
        )
    )


def composed_sizes(typical):
    body, large = parametric_sizes(typical), parametric_sizes(unround(8 * typical))
    light = law("lognormal", mean=typical, cv=between(0.5, 2))
    threshold = unround(3 * typical)
    tail = law("single_pareto", shape=between(1.2, 3), minimum=threshold)
    gamma = law("gamma", mean=typical, cv=between(0.3, 1))
    unitless = st.one_of(
        law("loggamma", shape=between(1, 4), rate=between(1.5, 5)),
        law("generalized_inverse_gaussian", mu=1.0, beta=between(0.3, 3), index=between(0.2, 2)),
        law("noncentral_chi_squared", df=between(1, 5), noncentrality=between(0.2, 4)),
        law("power", base=law("gamma", mean=1.0, cv=between(0.3, 1)), exponent=between(0.5, 2)),
        law("exponentiated", base=law("gamma", mean=0.5, cv=between(0.3, 1))),
    )
    return st.one_of(
        law("mixture", weights=weights(2), components=st.tuples(body, large).map(list)),
        law(
            "mixture",
            weights=weights(2),
            components=st.tuples(body, discrete_sizes(typical)).map(list),
        ),
        law(
            "spliced",
            weights=weights(2),
            thresholds=[threshold],
            components=st.tuples(light, tail).map(list),
        ),
        law("truncated", base=light, high=between(2 * typical, 30 * typical)),
        law("shifted", base=body, by=between(typical / 10, typical)),
        law("scaled", base=unitless, by=typical),
        law("sum", components=st.tuples(gamma, light).map(list)),
        law("piecewise_linear", values=_ascending(_amounts(typical, None), 3), cdf=[0, 0.8, 1]),
        law("continuous_mixture", conditional="exponential", parameter="mean", mixing=gamma),
        law("scipy", name="fatiguelife", c=between(0.3, 1.5), scale=typical),
    )


def sizes(typical, unit=None):
    if unit is not None:
        return discrete_sizes(typical, unit)
    kinds = [parametric_sizes] * 3 + [composed_sizes, discrete_sizes]
    return st.sampled_from(kinds).flatmap(lambda kind: kind(typical))


def uncertain(centre, quick=False):
    """The law of a positive parameter that is about `centre`."""
    values = [unround(0.7 * centre), unround(1.6 * centre)]
    two_values = law("discrete", values=values, probabilities=weights(2))
    if quick:
        return two_values
    return st.one_of(
        law("gamma", mean=centre, cv=between(0.05, 0.5)),
        two_values,
        law("lognormal", mean=centre, cv=between(0.05, 0.4)),
        law("uniform", low=values[0], high=values[1]),
        law("inverse_gaussian", mean=centre, shape=between(4 * centre, 100 * centre)),
    )


def uncertain_sizes(typical, quick=False):
    if quick:
        return law("gamma", mean=uncertain(typical, quick), cv=between(0.3, 1.5))
    mu = law("normal", mean=unround(math.log(typical)), sd=between(0.05, 0.3))
    return st.one_of(
        law("gamma", mean=uncertain(typical), cv=between(0.3, 1.5)),
        law("exponential", mean=uncertain(typical)),
        law("lognormal", mu=mu, sigma=between(0.4, 1.5)),
        law("lognormal", mean=typical, cv=uncertain(1.0)),
        law("pareto", shape=law("uniform", low=between(2.2, 3), high=4.5), scale=typical),
    )


def _negative_binomial(mean, **more):
    return between(0.5, 30).flatmap(
        lambda r: law("negative_binomial", r=r, beta=unround(mean / r), **more)
    )


def intensity_counts(mean):
    """Those that a count factor can multiply."""
    return st.one_of(law("poisson", mean=mean), _negative_binomial(mean))


def other_counts(mean):
    trials, half, few = math.ceil(3 * mean), unround(mean / 2), min(mean, 20)
    p0, spread = st.just(0.0) | between(0.02, 0.6), between(0.2, 3)
    pair = st.tuples(intensity_counts(half), intensity_counts(mean)).map(list)
    return st.one_of(
        law("binomial", trials=trials, probability=unround(mean / trials)),
        law("geometric", mean=few),
        law("poisson", mean=mean, p0=p0),
        _negative_binomial(mean, p0=p0),
        law("logarithmic", beta=few, p0=st.just(0.0) | p0),
        law("fixed", value=math.ceil(few)),
        law("discrete", values=[0, trials, 2 * trials + 1], probabilities=weights(3)),
        law("mixture", weights=weights(2), components=pair),
        law("sum", components=pair),
        law("compound", primary=intensity_counts(half), secondary=law("poisson", mean=spread)),
        law("poisson_inverse_gaussian", mean=mean, beta=spread),
        law("sichel", mu=mean, beta=spread, index=st.sampled_from([-1.5, 0.5, 0.7])),
        law("delaporte", rate=half, r=2.0, beta=unround(half / 2)),
        law("polya_aeppli", rate=half, beta=spread),
        law("neyman", rate=half, mu=spread, beta=st.sampled_from([0, 1, 2])),
        law("poisson_lindley", theta=unround(1.5 / few)),
    )


@st.composite
def terms(draw, typical, unit=None):
    def amount(low, high):
        drawn = draw(between(low * typical, high * typical))
        return drawn if unit is None else unit * math.ceil(drawn / unit)

    drawn = {}
    if draw(st.booleans()):
        drawn["deductible"] = amount(0.02, 0.6)
        drawn["franchise"] = draw(one_in(5))
    if draw(st.booleans()):
        drawn[draw(st.sampled_from(["limit", "max_covered_loss"]))] = amount(3, 300)
    if unit is None and draw(one_in(4)):
        drawn["inflation"] = draw(between(0.01, 0.15))
    if unit is None and draw(one_in(4)):
        drawn["coinsurance"] = draw(between(0.5, 0.95))
    return drawn


@st.composite
def _annual_terms(draw, typical, unit):
    """For a policy whose year is about `typical`, if it has a loss."""
    spreads = {"aggregate_deductible": (0.05, 2), "aggregate_limit": (1, 30)}
    keys = draw(st.lists(st.sampled_from(list(spreads)), min_size=1, unique=True))
    drawn = {key: draw(between(*(typical * end for end in spreads[key]))) for key in keys}
    return {k: x if unit is None else unit * math.ceil(x / unit) for k, x in drawn.items()}


def _has_annual_sums(line):
    """Whether annual terms may act on several losses, which rules out a layer on the line."""
    annual = any(key.startswith("aggregate") for key in line.get("terms", {}))
    return annual and ("count" in line or "events" in line)


@st.composite
def _collective(draw, claims, typical, unit):
    counts = other_counts if draw(one_in(3)) else intensity_counts
    policies = draw(st.sampled_from([1, 1, 1, 7])) if counts is intensity_counts else 1
    count = draw(counts(unround(claims / policies)))
    return {"count": count, "policies": policies, "size": draw(sizes(typical, unit))}


@st.composite
def _with_parameter_risk(draw, claims, typical, unit, quick):
    policies = draw(st.sampled_from([1, 12, 850]))
    mean = unround(claims / policies)
    risk = draw(st.sampled_from(["homogeneous", "heterogeneous"]))
    line = {"policies": policies, "parameter_risk": risk}
    if unit is None and draw(one_in(3)):
        count = draw(intensity_counts(mean))
        return line | {"count": count, "size": draw(uncertain_sizes(typical, quick))}
    line["size"] = draw(sizes(typical, unit))
    if mean < 0.3 and draw(st.booleans()):
        chance = law("beta", a=2.5, b=unround(2.5 / mean))
        return line | {"claim_probability": draw(chance)}
    counts = law("poisson", mean=uncertain(mean, quick))
    counts |= law("negative_binomial", r=uncertain(3.0, quick), beta=unround(mean / 3))
    return line | {"count": draw(counts)}


@st.composite
def _individual(draw, claims, typical, unit):
    chance = draw(between(0.001, 0.6))
    line = {"policies": math.ceil(claims / chance), "claim_probability": chance}
    if draw(st.booleans()):
        return line | {"size": draw(sizes(typical, unit))}
    return line | {"amount": draw(_amounts(typical, unit))}


@st.composite
def _portfolio(draw, claims, typical, unit, quick):
    classes, rows = draw(st.integers(2, 6) if quick else st.sampled_from([2, 3, 4, 6, 20])), []
    for _ in range(classes):
        row = draw(_individual(claims / classes, typical, unit))
        row["sum_insured"] = row.get("amount") or draw(between(2 * typical, 50 * typical))
        rows.append(row | ({"terms": {"coinsurance": 0.5}} if draw(one_in(6)) else {}))
    return {"portfolio": rows}


@st.composite
def _events(draw, claims, typical, unit):
    losses = draw(st.lists(_amounts(typical, unit), min_size=3, max_size=40))
    rarity = [typical / loss * draw(between(0.5, 2)) for loss in losses]
    rates = [unround(min(claims, 5) * each / sum(rarity)) for each in rarity]
    return {"events": {"rate": rates, "loss": losses}}


def _kinds_of_line(quick):
    with_risk = partial(_with_parameter_risk, quick=quick)
    portfolio = partial(_portfolio, quick=quick)
    return st.sampled_from([_collective] * 4 + [with_risk] * 2 + [_individual, portfolio, _events])


@st.composite
def _layer(draw, attachment, limit, annual):
    layer = {"type": "excess_of_loss", "attachment": attachment, "limit": limit}
    if draw(one_in(3)):
        layer["share"] = draw(between(0.3, 0.95))
    if annual:
        rates = st.lists(st.sampled_from([1.0, 0.5, 0.0, 1.25]), max_size=3)
        if draw(one_in(4)):
            layer["aggregate_limit"] = unround(limit * draw(between(1.1, 4)))
        else:
            layer["reinstatements"] = draw(rates)
        if draw(one_in(4)):
            layer["aggregate_deductible"] = unround(limit * draw(between(0.1, 1)))
        if draw(one_in(5)):
            start = unround(limit * draw(between(0.2, 0.9)))
            layer["loss_corridor"] = [start, unround(start * draw(between(1.2, 3)))]
    return layer


@st.composite
def programmes(draw, lines, typical, total, unit=None, annual_layers=True):
    """From the bottom: a quota share or a surplus, a tower, and a cover of the year's net."""
    stages, covered = [], {}
    if len(lines) > 1 and draw(one_in(3)):
        covered = {"lines": [lines[0]["name"]]}
    by_claim = [line["name"] for line in lines if not _has_annual_sums(line)]
    if len(by_claim) < len(lines):
        covered = {"lines": by_claim}
    if draw(one_in(3)):
        insured = [line["name"] for line in lines if "portfolio" in line or "amount" in line]
        if insured and draw(st.booleans()):
            retention = draw(between(typical, 5 * typical))
            surplus = {"type": "surplus", "retention": retention, "lines": insured}
            stages.append([surplus | {"capacity": 9 * retention}])
        else:
            stages.append([{"type": "quota_share", "share": draw(between(0.1, 0.6))}])
    attachment, tower = draw(between(typical, 8 * typical)), []
    attachment = attachment if unit is None else unit * math.ceil(attachment / unit)
    annual = annual_layers and draw(st.booleans())
    for _ in range(draw(st.sampled_from([1, 1, 0, 2, 3, 5 if annual else 1])) if by_claim else 0):
        limit = attachment * draw(st.sampled_from([1, 2, 3]))
        tower.append(draw(_layer(attachment, limit, annual)) | covered)
        attachment += limit * draw(st.sampled_from([1, 1, 1, 2]))
    if tower and not annual and draw(one_in(4)):
        del tower[-1]["limit"]
    others = [name for name in by_claim if name not in covered.get("lines", by_claim)]
    if others and tower and draw(st.booleans()):
        # The other lines have a tower of their own.
        tower += [own | {"lines": others} for own in tower[:2]]
    stages += [tower] * bool(tower)
    if not stages or (annual_layers and draw(one_in(8))):
        start = draw(between(0.8 * total, 2.5 * total))
        cover = {"type": "stop_loss", "attachment": start}
        stages.append([cover | ({"limit": start / 2} if draw(st.booleans()) else {})])
    elif annual and draw(one_in(6)):
        stages.append([{"type": "quota_share", "share": draw(between(0.1, 0.6))}])
    return [
        treaty | {"name": f"{treaty['type']} {priority}.{position}", "priority": priority}
        for priority, stage in enumerate(stages, start=1)
        for position, treaty in enumerate(stage, start=1)
    ]


def _takes_a_count_factor(line):
    count = line.get("count", {})
    plain = count.get("family") in ("poisson", "negative_binomial") and "p0" not in count
    return plain or "events" in line


@st.composite
def _factors(draw, lines, unit, quick):
    """Lines that take a factor get its name."""
    factors = {}
    counted = [line for line in lines if _takes_a_count_factor(line)]
    if counted and draw(one_in(6)):
        factors["weather"] = draw(uncertain(1.0, quick))
        for line in counted:
            line["count_factor"] = "weather"
    if unit is None and draw(one_in(8)):
        factors["inflation"] = draw(uncertain(1.0, quick))
        for line in lines[: draw(st.integers(1, len(lines)))]:
            line["size_factor"] = "inflation"
    return factors


def _grids(model, typical):
    """Scenarios and annual terms get a looser tolerance, or a tighter solve takes minutes."""
    uncertain_size = any(isinstance(line.size, Uncertain) for line in model.lines)
    annual = any(part.is_annual for part in (*model.treaties, *(x.terms for x in model.lines)))
    if model.factors or uncertain_size or annual:
        return st.just(Grid(tolerance=3e-3))
    grids = [Grid()] * 6 + [Grid(method="fft", tolerance=1e-3)]
    if sum(line.expected_losses for line in model.lines) < 10:
        grids.append(Grid(method="panjer", tolerance=3e-3))
        grids += [Grid(span=unround(typical / 7), discretization="mean_preserving", points=4096)]
    return st.sampled_from(grids)


@st.composite
def models(draw, most_lines=3, most_claims=500, quick=False):
    """A Model of up to `most_lines` lines, each with 0.05 to `most_claims` claims a year.

    A `quick` one needs no joint law, and its uncertain parameters have two values each. Others can
    take minutes to solve.
    """
    typical = draw(between(200, 5e6))
    unit = 10.0 ** math.floor(math.log10(typical / 2)) if draw(one_in(6)) else None
    priced, lines, total = draw(st.booleans()), [], 0.0
    for number in range(draw(st.sampled_from([1, 1, *range(1, most_lines + 1)]))):
        claims, own = draw(between(0.05, most_claims)), draw(between(typical / 2, 2 * typical))
        line = draw(draw(_kinds_of_line(quick))(claims, own, unit))
        if draw(st.booleans()):
            line["terms"] = draw(terms(own, unit))
        if draw(one_in(8)):
            year = own * max(claims / line.get("policies", 1), 1) if "count" in line else own
            line["terms"] = line.get("terms", {}) | draw(_annual_terms(year, unit))
        lines.append(line | {"name": f"line {number + 1}"})
        total += max(claims, 1) * own
    document = {"line": lines, "factors": draw(_factors(lines, unit, quick)), "treaty": []}
    if not draw(one_in(3)):
        document["treaty"] = draw(programmes(lines, typical, total, unit, not quick))
    for part in (*lines, *document["treaty"]) if priced else ():
        if "limit" in part and draw(one_in(3)):
            part["premium"] = unround(part["limit"] * draw(between(0.02, 0.6)))
        else:
            part["loading"] = draw(between(0.03, 0.8))
    try:
        model = build(document)
    except ModelError:
        reject()
    return model.replace(grid=draw(_grids(model, typical)))

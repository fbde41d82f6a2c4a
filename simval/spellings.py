"""Words that mean something elsewhere, in other packages or other tables, and what to use here."""

_Advice = dict[str, str]

_IN_TERMS = {
    "it inside terms = { ... }": (
        "deductible limit inflation coinsurance franchise max_covered_loss aggregate_deductible "
        "aggregate_limit"
    )
}
_POLICY_COLUMNS = {
    "claim_probability": "q qx p prob probability",
    "policies": "n count lives number",
    "amount": "sum_assured benefit",
}
_SETTINGS = {
    "it under [simulation]": "years seed workers",
    "it under [grid]": "method span points discretization",
    "it under [checks]": "alpha resolution levels retentions",
}
# TOML gives a key to the heading above it.
_AT_THE_TOP = {"it at the top of the file, before any [heading]": "title format"}
_ANNUAL_TERMS = {
    "aggregate_deductible": "aad aggr_deductible",
    "aggregate_limit": "aal agglimit aggr_cover",
    "loss_corridor": "corridor",
}
_SPREAD = {"mean, with cv = sd / mean": "sd std var variance"}
_SHIFT = {"shift (in Python, the method shifted)": "loc location"}

# For each place, the advice and the words that call for it. Where a word differs in meaning as
# well as in spelling the advice converts it, because the nearest spelling would be a wrong model.
_ADVICE: dict[str, _Advice] = {
    "model file": {
        "[[line]]": "lines",
        "[[treaty]]": "treaties reinsurance layer layers",
        "[factors]": "factor",
        "[[expect]]": "expects expectations",
        "it under a [[line]]": "count size terms frequency severity",
        **_SETTINGS,
    },
    "line": {
        "count": "frequency freq", "size": "severity sev", **_IN_TERMS, **_SETTINGS, **_AT_THE_TOP
    },
    "class": _POLICY_COLUMNS | _IN_TERMS,
    "portfolio": {
        "file": "path filename csv",
        'the terms themselves as keys, as in deductible = "Excess"': "terms",
        **_POLICY_COLUMNS,
    },
    "events": {"file": "path filename csv", "rate": "frequency freq rates", "loss": "losses"},
    "terms": {
        "deductible": "retention excess attachment",
        "limit": "cover",
        "coinsurance, the share that the insurer pays": "share",
        "aggregate_deductible": "aad annual_deductible",
        "aggregate_limit": "aal annual_limit",
    },
    "treaty type": {
        "excess_of_loss": "xl xol xs layer",
        "quota_share": "qs quota proportional",
        "stop_loss": "sl aggregate",
    },
    "quota_share": {
        "share, the part that is ceded": "cession ceded retention retained",
        "aggregate_limit for a yearly cap, or a treaty of type excess_of_loss": "limit attachment",
        **_ANNUAL_TERMS, **_AT_THE_TOP,
    },
    "surplus": {
        "retention": "attachment deductible line", "capacity": "limit cover",
        **_ANNUAL_TERMS, **_AT_THE_TOP,
    },
    "excess_of_loss": {
        "attachment": "retention deductible excess attach",
        "limit": "cover width",
        "reinstatements, a list of their rates": "n_reinst reinst_percentage",
        **_ANNUAL_TERMS, **_AT_THE_TOP,
    },
    "stop_loss": {
        "attachment": "retention deductible excess attach aggregate_deductible aggr_deductible",
        "limit": "cover width aggregate_limit aggr_cover",
        **_AT_THE_TOP,
    },
    "grid": {
        "span": "step bs h discr_step x.scale",
        "points": "n nodes",
        "points = 2 to that power": "log2",
        "discretization": "discretisation sev_calc",
    },
    "method": {"panjer": "recursive recursion", "de_pril": "depril de-pril"},
    "discretization": {
        "mean_preserving": "unbiased localmoments",
        "rounding": "massdispersal round discrete",
        "round_down (actuar's upper) or round_up (actuar's lower)": "upper lower",
        "round_down": "forward upperdiscretization",
        "round_up": "backward lowerdiscretization",
    },
    "simulation": {"years": "n nsim n_sim nb.simul", "workers": "n_jobs", "seed": "random_state"},
    "quantity": {"quantile (value at risk) or variance": "var", "tvar": "es cvar", "sd": "std"},
    "count family": {
        "poisson": "pois",
        "binomial": "binom",
        "negative_binomial": "nbinom negbin nb",
        "geometric": "geom",
        "logarithmic": "logser",
        "fixed": "constant degenerate",
        "the plain family with p0 = 0": "ztpois ztpoisson ztbinom ztnbinom ztgeom",
        "the plain family with p0": (
            "zmpois zmpoisson zmbinom zmnbinom zmgeom zmlogarithmic zmlogser"
        ),
    },
    "size family": {
        "exponential": "exp expon",
        "lognormal": "lnorm lognorm",
        "uniform": "unif",
        "pareto": "lomax pareto2",
        "single_pareto": "pareto1",
        "generalized_pareto (the extreme-value form; actuar's genpareto is a transformed_beta)": (
            "gpd genpareto"
        ),
        "weibull": "weibull_min",
        "inverse_gaussian": "invgauss wald",
        "inverse_gamma": "invgamma",
        "loglogistic": "llogis fisk",
        "loggamma": "lgamma",
        "burr": "burr12",
        "transformed_beta": "trbeta",
        "transformed_gamma": "trgamma",
        "inverse_transformed_gamma": "invtrgamma",
        "power, with a weibull as its base and exponent = -1": "invweibull inverse_weibull",
        'a law that cannot be negative, such as scipy with name = "truncnorm"': "norm gaussian",
        "fixed": "constant degenerate",
        # What `describe` calls the laws that per_payment and merged make from policy terms.
        "the ground-up size with terms, since a file cannot name a law of payments": "mapped",
    },
    "poisson": {"mean": "lambda lam mu rate"},
    "binomial": {"trials": "n m size", "probability": "p q prob"},
    "negative_binomial": {
        "r": "n size",
        "beta = (1 - p) / p, for the probability p of R and scipy": "p prob probability",
        "mean, with variance": "mu sd cv",
    },
    "geometric": {"mean = (1 - p) / p, for a count from 0": "p prob probability", "mean": "beta"},
    "logarithmic": {"beta = p / (1 - p)": "p prob probability"},
    "exponential": {
        "rate": "lambda",
        "mean": "scale",
        "mean, or rate if it is GEMAct's theta": "theta",
        **_SHIFT,
    },
    "gamma": {
        "shape": "a alpha k",
        "scale": "theta",
        "rate or scale, whichever is meant": "beta",
        **_SPREAD, **_SHIFT,
    },
    "lognormal": {
        "mu": "meanlog",
        "sigma": "sdlog s shape",
        "mu = log(scale)": "scale",
        "sigma (of the logarithm), or mean with cv = sd / mean": "sd std var variance",
        **_SHIFT,
    },
    "pareto": {
        "shape": "alpha",
        "scale": "theta lambda",
        "family single_pareto for a law that starts above 0": "min minimum xm threshold b",
    },
    "single_pareto": {"shape": "alpha b", "minimum": "min theta xm scale threshold"},
    "generalized_pareto": {
        "shape": "xi c",
        "scale": "sigma beta",
        "location": "loc mu threshold",
        "family transformed_beta with gamma = 1 for actuar's genpareto": "shape1 shape2",
    },
    "burr": {"alpha": "shape1 d", "gamma": "shape2 c"},
    "beta": {"a": "shape1 alpha", "b": "shape2 beta"},
    "inverse_gaussian": {"shape = 1 / dispersion": "dispersion"},
    "weibull": {"shape": "c k tau", "scale": "theta", **_SHIFT},
    "uniform": {"low": "min a", "high": "max b"},
    "empirical": {
        "file": "path filename csv",
        "separator": "sep delimiter delim",
        "decimal": "dec decimal_comma thousands",
        "sheet": "sheet_name",
        "header_row (counted from 1), or skip_rows (a list of rows)": "header skip skiprows",
    },
    "discrete": {"probabilities": "p prob probs pk weights", "values": "x xk"},
}  # fmt: skip


def instead_of(word: object, place: str) -> str | None:
    """What to use in `place`, which is a family, a table or a kind of name."""
    advised = _ADVICE.get(place, {}).items()
    return next((ours for ours, theirs in advised if str(word).lower() in theirs.split()), None)

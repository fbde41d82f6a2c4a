"""Words that a model file cannot use: those of other packages."""

from collections.abc import Collection

from simval.errors import ModelError, unknown

# For each place, the advice and the words that call for it. Where a parameter differs in meaning
# as well as in name the advice converts it, because the nearest spelling would be a wrong model.
_OTHER_SPELLINGS = {
    "model": {
        "[[line]]": "lines",
        "[[treaty]]": "treaties reinsurance layer layers",
        "[factors]": "factor",
        "[[expect]]": "expects expectations",
    },
    "line": {
        "count": "frequency freq",
        "size": "severity sev",
        "it inside terms = { ... }": (
            "deductible limit inflation coinsurance franchise max_covered_loss"
        ),
    },
    "class": {
        "claim_probability": "q qx p prob probability",
        "policies": "n count lives number",
        "amount": "sum_assured benefit",
        "it inside terms = { ... }": (
            "deductible limit inflation coinsurance franchise max_covered_loss"
        ),
    },
    "portfolio": {
        "file": "path filename csv",
        "claim_probability": "q qx p prob probability",
        "policies": "n count lives number",
        "amount": "sum_assured benefit",
        'the terms themselves as keys, as in deductible = "Excess"': "terms",
    },
    "events": {"file": "path filename csv", "rate": "frequency freq rates", "loss": "losses"},
    "terms": {"deductible": "retention excess attachment", "limit": "cover"},
    "treaty": {"attachment": "retention deductible excess attach", "limit": "cover width"},
    "type": {"excess_of_loss": "xl xol xs layer"},
    "grid": {"span": "step bs h", "points": "n nodes", "discretization": "discretisation"},
    "method": {"panjer": "recursive recursion", "de_pril": "depril de-pril"},
    "discretization": {
        "mean_preserving": "unbiased localmoments",
        "rounding": "massdispersal round",
        "round_down (actuar's upper) or round_up (actuar's lower)": "upper lower",
    },
    "simulation": {"years": "n nsim n_sim nb.simul", "workers": "n_jobs", "seed": "random_state"},
    "quantity": {"quantile (value at risk) or variance": "var", "tvar": "es cvar", "sd": "std"},
    "family": {
        "poisson": "pois",
        "binomial": "binom",
        "negative_binomial": "nbinom negbin nb",
        "geometric": "geom",
        "exponential": "exp expon",
        "lognormal": "lnorm lognorm",
        "uniform": "unif",
        "pareto": "lomax pareto2",
        "single_pareto": "pareto1",
        "generalized_pareto (the extreme-value form)": "gpd genpareto",
        "weibull": "weibull_min",
        "inverse_gaussian": "invgauss wald",
        "fixed": "constant degenerate",
    },
    "poisson": {"mean": "lambda lam mu rate"},
    "binomial": {"trials": "n m size", "probability": "p q prob"},
    "negative_binomial": {
        "r": "n size",
        "beta = (1 - p) / p, for the probability p of R and scipy": "p prob probability",
        "mean, with variance": "mu",
    },
    "geometric": {"mean = (1 - p) / p, for a count from 0": "p prob probability", "mean": "beta"},
    "exponential": {"rate": "lambda", "mean": "scale theta"},
    "gamma": {"shape": "a alpha k", "scale": "theta", "rate or scale, whichever is meant": "beta"},
    "lognormal": {
        "mu": "meanlog",
        "sigma": "sdlog s shape",
        "mu = log(scale)": "scale",
        "sigma (of the logarithm), or mean with cv = sd / mean": "sd std",
    },
    "pareto": {"shape": "alpha", "scale": "theta lambda"},
    "weibull": {"shape": "c k tau", "scale": "theta"},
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


def advice(place: str, word: object) -> ModelError | None:
    """The error for a word that means something, but not here."""
    for ours, theirs in _OTHER_SPELLINGS.get(place, {}).items():
        if str(word).lower() in theirs.split():
            return ModelError(f"{word!r} is not understood here; use {ours}")
    return None


def check_word(place: str, kind: str, word: object, choices: Collection[str]) -> None:
    """Refuse a `word` that is not among `choices`, with the most useful message."""
    if not isinstance(word, str) or word not in choices:
        raise advice(place, word) or unknown(kind, word, choices)

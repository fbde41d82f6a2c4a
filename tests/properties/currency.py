"""A model in another currency. Every new key that holds an amount joins `_AMOUNTS`."""

import math

from simval.files import build, describe

_AMOUNTS = {
    "mean", "scale", "minimum", "location", "low", "high", "value", "values", "thresholds", "shift",
    "by", "amount", "sum_insured", "loss", "deductible", "limit", "max_covered_loss", "attachment",
    "retention", "capacity", "aggregate_deductible", "aggregate_limit", "mixing", "span",
    "premium", "loss_corridor",
}  # fmt: skip
_HOLDING_AMOUNTS = {
    "line",
    "treaty",
    "size",
    "terms",
    "portfolio",
    "events",
    "base",
    "components",
    "grid",
}


def in_currency(model, rate):
    """The model with every amount times `rate`."""
    return build(_converted(describe(model), rate))


def _converted(part, rate):
    if isinstance(part, list):
        return [_converted(item, rate) for item in part]
    if not isinstance(part, dict):
        return part * rate
    family = part.get("family")
    scaled = _AMOUNTS | _HOLDING_AMOUNTS | ({"shape"} if family == "inverse_gaussian" else set())
    scaled -= {"base"} if family == "scaled" else set()
    result = {key: _converted(item, rate) if key in scaled else item for key, item in part.items()}
    if family == "lognormal" and "mu" in part:
        mu, shift = part["mu"], math.log(rate)
        result["mu"] = mu | {"mean": mu["mean"] + shift} if isinstance(mu, dict) else mu + shift
    return result

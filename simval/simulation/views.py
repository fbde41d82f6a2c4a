"""Which of a model's views are the same by construction, and so share one array."""

from simval.model import Model

# The key of each year's largest payment over all lines. No line or treaty can have a blank name.
LARGEST_CLAIM = ""


def stored_views(model: Model) -> dict[str, str]:
    """For each view, the view under whose name its totals are kept."""
    stored = {view: view for view in model.views}
    if len(model.lines) == 1:
        stored[model.lines[0].name] = "gross"
    if len(model.treaties) == 1:
        stored[model.treaties[0].name] = "ceded"
    if not model.treaties:
        stored["net"] = "gross"
    return stored


def distinct_views(model: Model) -> tuple[str, ...]:
    """The views that need an array of their own."""
    return tuple(dict.fromkeys(stored_views(model).values()))


def recorded_series(model: Model) -> tuple[str, ...]:
    """The distinct views and, if the model has a treaty, `LARGEST_CLAIM`."""
    return distinct_views(model) + ((LARGEST_CLAIM,) if model.treaties else ())

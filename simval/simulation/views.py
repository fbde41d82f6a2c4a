"""Which of a model's views are the same by construction, and so share one array."""

from simval.model import Model


def stored_views(model: Model) -> dict[str, str]:
    """For each view, the view under whose name its totals are kept."""
    stored = {view: view for view in model.views}
    if len(model.lines) == 1:
        stored[model.lines[0].name] = "gross"
    if model.treaties:
        (treaty,) = model.treaties
        stored[treaty.name] = "ceded"
    else:
        stored["net"] = "gross"
    return stored


def distinct_views(model: Model) -> tuple[str, ...]:
    """The views that need an array of their own."""
    return tuple(dict.fromkeys(stored_views(model).values()))

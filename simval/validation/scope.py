"""What a run covers when only some of a model's views are asked for."""

from collections.abc import Iterable

from simval.errors import ModelError
from simval.exact import Solution
from simval.model import Model
from simval.model.expectation import PRICES
from simval.simulation.views import stored_views


def chosen_views(model: Model, asked: str | Iterable[str] | None) -> tuple[str, ...]:
    """Those asked for and their other names, in the model's order. None asks for all."""
    if asked is None:
        return model.views
    names = [asked] if isinstance(asked, str) or not isinstance(asked, Iterable) else list(asked)
    if not names:
        raise ModelError("views: name one or more, or leave it out for all of them")
    for name in names:
        model.check_view(name)
    stored = stored_views(model)
    wanted = {stored[name] for name in names}
    return tuple(view for view in model.views if stored[view] in wanted)


def covers(solution: Solution, view: str, quantity: str) -> bool:
    """Whether a figure needs no other view. A total's prices need its lines and treaties."""
    parts = solution.model.priced_by(view) if quantity in PRICES else ()
    return view in solution and all(part.name in solution for part in parts)

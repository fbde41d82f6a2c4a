"""From a model's lines and treaties to the problem that each view poses."""

import math

from simval.distributions.mapped import mapped
from simval.exact.compound import Compound
from simval.exact.independent import independent_sum
from simval.exact.total import Total
from simval.exact.view import SumView, View
from simval.model import Line, Model
from simval.numerics.piecewise import IDENTITY, Piecewise


def views_of(model: Model) -> dict[str, View]:
    """Views that are the same by construction are the same object, and are solved once."""

    def book(function: Piecewise) -> View:
        return SumView(independent_sum(line_total(line, function) for line in model.lines))

    gross = book(IDENTITY)
    views = {"gross": gross, "net": gross, "ceded": SumView(independent_sum([]))}
    for line in model.lines:
        alone = len(model.lines) == 1
        views[line.name] = gross if alone else SumView(independent_sum([line_total(line)]))
    for treaty in model.treaties:
        limit = treaty.limit or math.inf
        views["net"] = book(Piecewise.outside_layer(treaty.attachment, limit))
        views["ceded"] = views[treaty.name] = book(Piecewise.layer(treaty.attachment, limit))
    return views


def line_total(line: Line, function: Piecewise = IDENTITY) -> Total:
    """The year's sum of `function` of each payment of the line."""
    return Compound(line.loss_count.summed(line.policies), mapped(line.terms.per_loss(line.loss_size), function))

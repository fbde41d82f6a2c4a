"""Choosing how a sum of claims deals with its uncertain parameters and factors."""

from simval.exact.book import Book
from simval.exact.common_scale import common_scale
from simval.exact.quadrature_view import QuadratureView
from simval.exact.scaled_view import ScaledView
from simval.exact.sum_view import SumView


def sum_view(book: Book) -> SumView:
    if not book.uses_quadrature:
        return SumView(book)
    if (found := common_scale(book)) is None:
        return QuadratureView(book)
    return ScaledView(book, found[0], sum_view(found[1]))

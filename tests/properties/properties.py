"""What must hold of every model. Each property yields a Violation wherever it does not."""

import tempfile
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

import simval
from simval.exact.solution import with_error
from simval.model.expectation import AT_AN_AMOUNT, MOMENTS, PRICES
from simval.model.model import why_unpriced
from simval.validation.result import evidence_of
from tests.properties.currency import in_currency

# Enough years to resolve the default 0.02 in a dozen views, at an alpha so small that a thousand
# models raise a false alarm with a chance of 0.001.
YEARS, ALPHA, RESOLUTION = 40_000, 1e-6, simval.Checks().resolution
LEVELS = np.array([0.1, 0.5, 0.9, 0.995, 0.9999])
TIGHTER = 30
RATE = 137.036

# The power of the currency in each figure.
_POWERS = dict.fromkeys(["variance", "covariance", "process_variance"], 2)
_POWERS |= dict.fromkeys(["mean", "sd", "quantile", "tvar", "stop_loss", "mean_payment"], 1)
_POWERS |= dict.fromkeys(["pure_premium", "premium", "reinstatement_premium", "expected_profit"], 1)


class Violation(NamedTuple):
    view: str
    text: str


class Question(NamedTuple):
    view: str
    quantity: str
    at: tuple[float, ...] | None = None

    def answer(self, solution, rate=1.0):
        """Values and errors, in the first currency."""
        at = self.at and np.multiply(self.at, rate if self.quantity in AT_AN_AMOUNT else 1)
        found = np.array(with_error(solution, self.view, self.quantity, at), dtype=float)
        return found.reshape(2, -1) / rate ** _POWERS.get(self.quantity, 0)


class Case:
    """A model, with the solutions that several properties share."""

    def __init__(self, model, seed=1):
        self.model, self.seed = model, seed

    @cached_property
    def validation(self):
        return simval.validate(self.model, years=YEARS, seed=self.seed, alpha=ALPHA, workers=1)

    @cached_property
    def solution(self):
        return self.validation.solution

    @cached_property
    def tighter(self):
        """Of the model as written, by whichever method suits it."""
        grid = simval.Grid(tolerance=self.model.grid.tolerance / TIGHTER)
        return simval.solve(self.model.replace(grid=grid))

    @cached_property
    def questions(self):
        model, asked = self.model, [Question("net", "covariance")]
        asked.append(Question("gross", "process_variance"))
        for view in model.views:
            asked += [Question(view, quantity) for quantity in MOMENTS]
            asked += [Question(view, quantity, tuple(LEVELS)) for quantity in ("quantile", "tvar")]
            # A little off the quantiles, which may be atoms.
            amounts = 1.0137 * with_error(self.solution, view, "quantile", LEVELS)[0]
            if not np.isnan(amounts).any():
                asked += [Question(view, name, tuple(amounts)) for name in ("sf", "stop_loss")]
            asked += [Question(view, own) for own in PRICES if not why_unpriced(model, view, own)]
        for treaty in model.treaties:
            figures = ("attaches", "exhausts", "total_loss", "payments", "reinstated")
            asked += [Question(treaty.name, quantity) for quantity in figures]
        return asked

    @cached_property
    def answers(self):
        return {question: question.answer(self.solution) for question in self.questions}

    def differences(self, other, rate=1.0):
        """Where another solution's figures are further from these than both errors allow."""
        for question, (values, errors) in self.answers.items():
            theirs, their_errors = question.answer(other, rate)
            with np.errstate(invalid="ignore"):
                apart = np.abs(values - theirs) > errors + their_errors
            known = ~np.isnan(errors + their_errors)
            for i in np.flatnonzero(apart | (known & (np.isnan(values) != np.isnan(theirs)))):
                yield Violation(
                    question.view,
                    f"{question.quantity} at {question.at and question.at[i]}: {values[i]:.10g} "
                    f"+- {errors[i]:.2g} against {theirs[i]:.10g} +- {their_errors[i]:.2g}",
                )


def the_two_sides_agree(case):
    for reason in case.validation.reasons:
        view, _, text = reason.partition(": ")
        if case.model.grid.span is not None and text.startswith("the lattice model is up to"):
            continue
        # A call for more years names no view.
        blunt = (e.names[0] for e in evidence_of(case.validation) if e.uncertainty > RESOLUTION)
        for name in [view] if text else blunt:
            yield Violation(name, f"{case.validation.verdict}: {text or reason}")


def errors_cover_a_tighter_solve(case):
    """A lattice model is tighter on a longer grid, by the other method."""
    if case.model.grid.span is None:
        return case.differences(case.tighter)
    points = 2 * case.model.grid.points
    return case.differences(simval.solve(case.model, method="fft", points=points))


def bounds_enclose(case):
    """They hold the published figure by construction, so the tighter one is the real test."""
    for view in evidence_of(case.validation):
        for figure in (figure for figure in view.figures if figure.bound_low is not None):
            low, high = figure.bound_low, figure.bound_high
            value, error = with_error(case.tighter, view.names[0], figure.quantity, figure.at)
            exempt = figure.exact is None or case.model.grid.span is not None
            published = exempt or low <= figure.exact <= high
            if value + error < low or value - error > high or not published:
                text = f"{value:.10g} +- {error:.2g} is not within {figure}"
                yield Violation(view.names[0], text)


def a_currency_scales_every_figure(case):
    return case.differences(simval.solve(in_currency(case.model, RATE)), RATE)


def the_order_of_lines_changes_nothing(case):
    model = case.model
    if len(model.lines) > 1 or len(model.treaties) > 1:
        reordered = model.replace(lines=model.lines[::-1], treaties=model.treaties[::-1])
        yield from case.differences(simval.solve(reordered))


def the_order_of_questions_changes_no_digit(case):
    fresh = simval.solve(case.model)
    for question in reversed(case.questions):
        first, second = case.answers[question], question.answer(fresh)
        if not np.array_equal(first, second, equal_nan=True):
            yield Violation(question.view, f"{question}: {first} and then {second}")


def a_saved_model_loads_back_equal(case):
    with tempfile.TemporaryDirectory() as folder:
        simval.save(case.model, Path(folder, "model.toml"))
        loaded = simval.load(Path(folder, "model.toml"))
    if loaded.replace(sources=case.model.sources) != case.model:
        yield Violation("gross", f"it loads as {loaded!r}")


PROPERTIES = (
    a_saved_model_loads_back_equal,
    the_two_sides_agree,
    errors_cover_a_tighter_solve,
    bounds_enclose,
    a_currency_scales_every_figure,
    the_order_of_lines_changes_nothing,
    the_order_of_questions_changes_no_digit,
)

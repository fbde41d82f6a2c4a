"""A validation, arranged as every output shows it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from simval.exact import SIMULATED_ONLY
from simval.model import Model
from simval.validation import Audit, Validation
from simval.validation.check import Check
from simval.validation.evidence import Evidence
from simval.validation.result import evidence_of, rows_of


@dataclass(frozen=True)
class ViewReport:
    """Views that are the same by construction, with their checks given once."""

    evidence: Evidence
    checks: tuple[Check, ...]

    @property
    def name(self) -> str:
        return self.evidence.names[0]

    @property
    def heading(self) -> str:
        names = heading_of(self.evidence.names)
        return f"{names} ({SIMULATED_ONLY})" if self.evidence.route is None else names

    @property
    def scale(self) -> float:
        """The size of the view's larger amounts, beside which rounding can be recognised."""
        sizes = (f.exact for f in self.evidence.figures if f.quantity in ("mean", "quantile"))
        return max((size for size in sizes if size and math.isfinite(size)), default=0.0)

    def capped(self, quantity: str, at: float | None) -> Check | None:
        """The check with totals capped that stands in for a figure which cannot be tested."""
        found = (
            c for c in self.checks if c.cap is not None and (c.quantity, c.at) == (quantity, at)
        )
        return next(found, None)

    @property
    def has_proven_bounds(self) -> bool:
        return all(f.proven for f in self.evidence.figures if f.bound_low is not None)

    @property
    def never_pays(self) -> bool:
        """Both sides find nothing but zero, and no check says otherwise."""
        means = [figure for figure in self.evidence.figures if figure.quantity == "mean"]
        nothing = any(mean.exact == 0 and not mean.simulated for mean in means)
        return nothing and all(check.status != "fail" for check in self.checks)


@dataclass(frozen=True)
class Report:
    """A validation or an audit, with its views in the order in which they are shown."""

    result: Validation

    @property
    def audit(self) -> Audit | None:
        """The result, if outside results took the place of the simulation."""
        return self.result if isinstance(self.result, Audit) else None

    @property
    def model(self) -> Model:
        return self.result.model

    @cached_property
    def is_of_table(self) -> bool:
        """Whether the other side is a table of probabilities, which has no years."""
        return any(check.against == "outside" for check in rows_of(self.result))

    @property
    def years(self) -> int | None:
        return None if self.is_of_table else self.model.simulation.years

    @property
    def is_audit(self) -> bool:
        return self.audit is not None

    @property
    def is_partial(self) -> bool:
        """Whether only some of the model's views were asked for."""
        return self.result.views != self.model.views

    @property
    def seed(self) -> int | None:
        return None if self.is_audit else self.model.simulation.seed

    @property
    def other_side(self) -> str:
        """The word for the figures that stand beside the exact ones."""
        return "audited" if self.is_audit else "simulated"

    @cached_property
    def all_views(self) -> tuple[ViewReport, ...]:
        rows = rows_of(self.result)
        ordered = sorted(evidence_of(self.result), key=lambda e: position(self.model, e.names))
        return tuple(
            ViewReport(view, tuple(check for check in rows if _belongs(check, view)))
            for view in ordered
        )

    @cached_property
    def views(self) -> tuple[ViewReport, ...]:
        """Those that ever pay."""
        return tuple(view for view in self.all_views if not view.never_pays)

    @cached_property
    def other_checks(self) -> tuple[Check, ...]:
        """Figures expected of views that have no section of their own."""
        shown = {name for view in self.views for name in view.evidence.names}
        return tuple(
            check
            for check in rows_of(self.result)
            if check.view not in shown and (check.against == "expected" or check.status == "fail")
        )

    @cached_property
    def statuses(self) -> Counter[str]:
        """Of the checks that are shown: aliases and views that never pay add no evidence."""
        checks = (*(check for view in self.views for check in view.checks), *self.other_checks)
        return Counter(check.status for check in checks)


def title_of(model: Model) -> str:
    return model.title.strip() or (model.sources[0].path if model.sources else "Untitled model")


def heading_of(names: Sequence[str]) -> str:
    return " = ".join(names)


def position(model: Model, names: Sequence[str]) -> int:
    """Views are shown as the money flows: gross, each treaty, all ceded and net. Lines follow."""
    treaties, lines = ([part.name for part in parts] for parts in (model.treaties, model.lines))
    return min(["gross", *treaties, "ceded", "net", *lines].index(name) for name in names)


def _belongs(check: Check, view: Evidence) -> bool:
    return check.view in (view.names if check.is_by_name else view.names[:1])

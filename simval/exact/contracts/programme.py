"""Every view of a model as a Payoff."""

import math
from collections.abc import Mapping
from itertools import combinations

from simval.exact.contracts.cessions import WHOLE, Cession, ClaimSplit, Share
from simval.exact.contracts.payoff import AnnualSum, Payoff
from simval.model import ExcessOfLoss, Model
from simval.model.programme import Stage, largest_annual_part, scope, stages, yearly_treaties
from simval.model.treaty import Treaty, annual_layers


class Programme:
    """A payment is what is left of it plus each cession's share of its own annual sum.

    A treaty with annual terms takes its annual sum out of the claim, and hands back at the year's
    end whatever it does not recover. Treaties on the same layer share one annual sum.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._yearly = yearly_treaties(model.treaties, model.lines)
        self._stages = stages(model.treaties)
        self._sum_names: dict[str, str] = {}
        self._cessions = [self._cessions_of(stage) for stage in self._stages]
        self.splits = {
            line.name: ClaimSplit([
                [cession for cession in cessions if cession.treaty.covers(line.name)]
                for cessions in self._cessions
            ])
            for line in model.lines
        }  # fmt: skip
        self.subjects: dict[str, Payoff] = {}
        self.recoveries: dict[str, Payoff] = {}
        for position, stage in enumerate(self._stages):
            for treaty in stage:
                self.subjects[treaty.name] = subject = self._subject(treaty, position)
                paid = ((treaty.share, subject.layer(*layer)) for layer in annual_layers(treaty))
                self.recoveries[treaty.name] = Payoff.of(*paid)
        everything = frozenset(line.name for line in model.lines)
        # By the name of the view.
        self.payoffs: dict[str, Payoff] = {
            "gross": self._net_of(0, everything),
            "net": self._net_of(len(self._stages), everything),
            "ceded": Payoff.of(*((1.0, recovery) for recovery in self.recoveries.values())),
            **{line.name: self._net_of(0, frozenset({line.name})) for line in model.lines},
            **self.recoveries,
        }

    def pays_per_claim(self, treaty: Treaty) -> bool:
        return treaty.name not in self._yearly

    def shares(self, sums: Mapping[AnnualSum, float]) -> dict[str, Share]:
        """What a combination of annual sums takes of each line's payments."""
        weights: dict[str, dict[str | None, float]] = {}
        for (line, treaty), weight in sums.items():
            weights.setdefault(line, {})[treaty] = weight
        return {
            line: WHOLE if self._is_whole(line, own) else Share(self.splits[line], own)
            for line, own in weights.items()
        }

    def _is_whole(self, line: str, weights: Mapping[str | None, float]) -> bool:
        return weights == {own.treaty: weight for own, weight in self.payoffs[line].sums.items()}

    def _subject(self, treaty: Treaty, position: int) -> Payoff:
        """The year's amount, at 100%, to which the treaty's annual terms apply."""
        lines = scope(treaty, self.model.lines)
        if treaty.name in self._yearly:
            return self._net_of(position, lines)
        name = self._sum_names[treaty.name]
        return Payoff.of(*((1.0, self._annual_sum(line, name)) for line in lines))

    def _annual_sum(self, line: str, treaty: str) -> Payoff:
        """One that is a fixed multiple of what is left is written so, which saves an axis."""
        split = self.splits[line]
        insured = next(own.sums_insured for own in self.model.lines if own.name == line)
        if not split.uses_sum_insured or (insured == insured[0]).all():
            parts = split.functions(float(insured[0]))
            if (ratio := parts[treaty].ratio_to(parts[None])) is not None:
                return Payoff.of((ratio, AnnualSum(line, None)))
        return Payoff.of((1.0, AnnualSum(line, treaty)))

    def _net_of(self, position: int, lines: frozenset[str]) -> Payoff:
        """The loss of some lines, net of the stages before this one."""
        parts: list[tuple[float, AnnualSum | Payoff]] = [
            (1.0, AnnualSum(line, None)) for line in lines
        ]
        for treaty, share in (cession for cessions in self._cessions for cession in cessions):
            parts += [
                (share, self._annual_sum(line, treaty.name))
                for line in lines
                if treaty.covers(line)
            ]
        for treaty in (treaty for stage in self._stages[:position] for treaty in stage):
            if treaty.is_annual or treaty.name in self._yearly:
                covered = scope(treaty, self.model.lines) <= lines
                parts += [(-1.0, self.recoveries[treaty.name])] * covered
            else:
                sums = (
                    self._annual_sum(line, treaty.name) for line in lines if treaty.covers(line)
                )
                parts += [(-treaty.share, annual_sum) for annual_sum in sums]
        return Payoff.of(*parts)

    def _cessions_of(self, stage: Stage) -> list[Cession]:
        groups: dict[object, list[Treaty]] = {}
        for treaty in (treaty for treaty in stage if treaty.name not in self._yearly):
            key: object = treaty.name
            if isinstance(treaty, ExcessOfLoss) and treaty.is_annual:
                key = treaty.attachment, treaty.limit, scope(treaty, self.model.lines)
            groups.setdefault(key, []).append(treaty)
        leaders = [group[0] for group in groups.values()]
        cessions = []
        for leader, *others in groups.values():
            self._sum_names |= dict.fromkeys((t.name for t in (leader, *others)), leader.name)
            share = largest_annual_part([leader, *others])
            # Taking the whole layer makes each stretch of a claim move one annual sum alone.
            alone = not any(
                self._overlap(*pair) for pair in combinations(leaders, 2) if leader in pair
            )
            cessions.append(Cession(leader, 1.0 if leader.is_annual and alone else share))
        return cessions

    def _overlap(self, first: Treaty, second: Treaty) -> bool:
        if not scope(first, self.model.lines) & scope(second, self.model.lines):
            return False
        if not isinstance(first, ExcessOfLoss) or not isinstance(second, ExcessOfLoss):
            return True
        lower, upper = sorted((first, second), key=lambda layer: layer.attachment)
        return lower.attachment + (lower.limit or math.inf) > upper.attachment * (1 + 1e-14)

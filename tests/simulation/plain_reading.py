"""The contracts, read one claim at a time in exact decimal arithmetic."""

import math
from fractions import Fraction

from simval.model import Line, QuotaShare, StopLoss, Surplus
from simval.model.programme import stages


def decimal(number):
    return math.inf if number is None or math.isinf(number) else Fraction(repr(float(number)))


def layer(amount, attachment, limit):
    return min(max(amount - decimal(attachment), 0), decimal(limit))


def payment(rows, row):
    """What the policy in a portfolio's row pays on its fixed amount."""
    loss = decimal(rows.amount[row]) * (1 + decimal(rows.inflation[row]))
    loss, deductible = min(loss, decimal(rows.max_covered_loss[row])), decimal(rows.deductible[row])
    if loss <= deductible:
        return Fraction(0)
    paid = loss if rows.franchise[row] else loss - deductible
    paid = decimal(rows.coinsurance[row]) * min(paid, decimal(rows.limit[row]))
    return layer(paid, rows.aggregate_deductible[row], rows.aggregate_limit[row])


def policy_year(terms, losses):
    """What one policy with these terms is paid for a year's losses."""
    each = terms.replace(aggregate_deductible=0, aggregate_limit=None)
    lines = [Line(name="one", portfolio=[{"claim_probability": 1, "amount": x}], terms=each)
             for x in losses]  # fmt: skip
    paid = sum(payment(line.rows, 0) for line in lines)
    return layer(paid, terms.aggregate_deductible, terms.aggregate_limit)


def recovery(treaty, amount):
    """At 100%: the aggregate deductible, then the corridor, then the aggregate limit."""
    deductible, limit = treaty.annual_terms
    amount = layer(amount, deductible, None)
    start, end = map(decimal, treaty.loss_corridor or (0, 0))
    return min(amount - max(min(amount, end) - start, 0), decimal(limit))


def year(model, claims):
    """Every view's total, given each claim's line, payment and sum insured.

    A policy whose annual terms act on several losses has its whole year as one claim.
    """
    totals = {line.name: sum(c[1] for c in claims if c[0] == line.name) for line in model.lines}
    gross = sum(totals.values())
    # Annual recoveries so far, which belong to no single claim, with a line of each.
    annual = []
    for stage in stages(model.treaties):
        left, recovered = [list(claim) for claim in claims], []
        for treaty in stage:
            share = decimal(treaty.share)
            before = [amount for line, amount in annual if treaty.covers(line)]
            by_year = bool(before) or treaty.is_annual
            subject = -sum(before)
            for (line, amount, insured), after in zip(claims, left, strict=True):
                if not treaty.covers(line):
                    continue
                if isinstance(treaty, Surplus):
                    part = insured and layer(insured, treaty.retention, treaty.capacity) / insured
                    taken = part * amount
                elif isinstance(treaty, QuotaShare | StopLoss):
                    part, taken = 1, amount
                else:
                    part, taken = 0, layer(amount, treaty.attachment, treaty.limit)
                subject += taken
                if not by_year:
                    after[1] -= share * taken
                    after[2] -= share * part * insured
            totals[treaty.name] = share * recovery(treaty, subject)
            if by_year:
                recovered.append(((treaty.lines or [model.lines[0].name])[0], totals[treaty.name]))
        claims, annual = left, annual + recovered
    ceded = sum(totals[treaty.name] for treaty in model.treaties)
    return totals | {"gross": gross, "ceded": ceded, "net": gross - ceded}

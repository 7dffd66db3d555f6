"""One earner's exact budget under tax rules, as straight segments in gross earnings.

On the segment that begins at earnings E₀, net income is virtual + kept × earnings. At a gross wage w that
segment begins at E₀/w hours and has the net wage kept × w, so one set of segments serves every wage.
"""

from dataclasses import replace

import numpy as np

from engines.economics.budget import AtOtherWages, Budget, Work
from engines.economics.tax import Amount, TaxSystem
from engines.errors import InputError, name_rows
from engines.numerics.arrays import Bools, Floats, Ints

BEGINS, KEPT, VIRTUAL = range(3)
_ROUNDING = 1e-9


def budget_segments(budget: Budget, income: Floats, transfers: Floats, row_numbers: Ints) -> Floats:
    """Rows × segments × (BEGINS, KEPT, VIRTUAL). A row ends with one or more that begin at infinity."""
    if isinstance(budget, AtOtherWages):
        segments, factor = budget_segments(budget.budget, income, transfers, row_numbers), budget.factors[0]
        return segments * np.column_stack([1 / factor, factor, np.ones(len(factor))])[:, None]
    if not isinstance(budget, TaxSystem):
        raise InputError(
            "A calculator, budget file or function gives net income at some hours only, and may jump between them. "
            "Continuous hours need the whole budget: give a tax file of rules, or use the discrete-choice model."
        )
    begins = _distinct(_kinks_in_earnings(budget, len(income)))
    begins = _distinct(np.hstack([begins, _kinks_in_means(budget, income, begins)]))
    kept, virtual, is_straight = _lines(budget, income, transfers, begins)
    if not is_straight.all():
        raise InputError(
            f"Net income jumps or bends between the kinks of the tax rules in "
            f"{name_rows(row_numbers[~is_straight].tolist())}. Continuous hours need a budget without jumps: "
            "withdraw amounts by a taper, or use the discrete-choice model."
        )
    is_kink = np.isfinite(begins) & (np.abs(np.diff(kept, prepend=np.inf)) > _ROUNDING)
    segments = np.tile([np.inf, 0.0, 0.0], (len(income), is_kink.sum(axis=1).max() + 1, 1))
    places = np.cumsum(is_kink, axis=1) - 1
    segments[np.nonzero(is_kink)[0], places[is_kink]] = np.stack([begins, kept, virtual], axis=2)[is_kink]
    return segments


def resource_rules(budget: Budget) -> Budget:
    """Rules whose net income is the `resources` of these: employers' contributions, added to earnings."""
    if isinstance(budget, AtOtherWages):
        return replace(budget, budget=resource_rules(budget.budget))
    paid = budget.employer_contributions if isinstance(budget, TaxSystem) else ()
    return TaxSystem(contributions=tuple(replace(rule, rate=-rule.rate) for rule in paid))


def segment_at(segments: Floats, earnings: Floats) -> Floats:
    """Rows × 3: each row's segment at its earnings; at a kink, the one that leads up to it."""
    place = (segments[:, 1:, BEGINS] < earnings[:, None]).sum(axis=1)
    return segments[np.arange(len(segments)), place]


def _kinks_in_earnings(rules: TaxSystem, rows: int) -> Floats:
    kinks: list[Amount] = [0.0, *(rules.income_tax.allowance + bound for bound in rules.income_tax.bounds)]
    for contribution in rules.contributions:
        kinks += [contribution.threshold, contribution.ceiling]
    with np.errstate(all="ignore"):  # a rate of zero has no kink, which `_distinct` sees
        for credit in rules.credits:
            kinks += [
                credit.threshold,
                np.divide(credit.maximum, credit.phase_in),
                credit.threshold + np.divide(credit.maximum, credit.phase_out),
                # A credit can be gone before it has reached its maximum.
                np.divide(credit.phase_out * credit.threshold, credit.phase_out - credit.phase_in),
            ]
    return np.column_stack([np.broadcast_to(kink, rows) for kink in kinks])


def _kinks_in_means(rules: TaxSystem, income: Floats, begins: Floats) -> Floats:
    """The earnings at which a benefit's withdrawal starts or ends. Means may pass such a level more than once."""
    kept, virtual, _ = _lines(replace(rules, benefits=(), credits=()), income, 0 * income, begins)
    ends, kinks = _ends(begins), [np.empty((len(income), 0))]
    with np.errstate(all="ignore"):
        for benefit in rules.benefits:
            for level in (benefit.disregard, benefit.disregard + np.divide(benefit.amount, benefit.taper)):
                earnings = (np.reshape(level, (-1, 1)) - virtual) / kept
                is_inside = (begins < earnings) & (earnings < ends) & (np.abs(kept) > _ROUNDING)
                kinks.append(_distinct(np.where(is_inside, earnings, np.inf)))
    return np.hstack(kinks)


def _distinct(kinks: Floats) -> Floats:
    """Each row's kinks in rising order, without repeats, and filled up with infinity."""
    kinks = np.sort(np.where(kinks >= 0, kinks, np.inf), axis=1)
    kinks[:, 1:][kinks[:, 1:] <= kinks[:, :-1] * (1 + _ROUNDING) + _ROUNDING] = np.inf
    kinks.sort(axis=1)
    return kinks[:, : np.isfinite(kinks).sum(axis=1).max()]


def _ends(begins: Floats) -> Floats:
    return np.column_stack([begins[:, 1:], np.full(len(begins), np.inf)])


def _lines(
    rules: TaxSystem, income: Floats, transfers: Floats, begins: Floats
) -> tuple[Floats, Floats, Bools]:
    """The slope and intercept of net income from each kink to the next, and whether each row keeps to them."""

    def net_income(earnings: Floats) -> Floats:
        work = Work(
            [earnings[:, :, None]], [np.ones((1, 1, 1))], income[:, None, None], transfers[:, None, None]
        )
        return rules.net_income(work)[:, :, 0]

    low, ends = np.where(np.isfinite(begins), begins, 0.0), _ends(begins)
    size = (1 + low.max(axis=1) + np.abs(income) + np.abs(transfers))[:, None]
    width = np.where(np.isfinite(ends), ends, low + size) - low
    first = net_income(low)
    kept = (net_income(low + width) - first) / width
    # Off the middle, where a step would cross the line.
    gap = np.abs(net_income(low + 0.3 * width) - first - 0.3 * width * kept)
    is_straight = (gap <= _ROUNDING * (size + np.abs(first))) | np.isinf(begins)
    return kept, first - kept * low, is_straight.all(axis=1)

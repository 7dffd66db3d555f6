"""Welfare in all and by group, over the households whose utility rises with income."""

from collections.abc import Iterator, Mapping

import numpy as np

from engines.analysis.policy.population import COVERED_REVENUE, Population
from engines.findings import Finding, doubt, note
from engines.models import budget_model as names
from engines.numerics.arrays import Floats

EXCESS_BURDEN, MVPF = "excess_burden", "mvpf"
MEANS = (names.EQUIVALENT, names.COMPENSATING, names.BETTER_OFF, names.WORSE_OFF, EXCESS_BURDEN)
# Of all households, and of a group's. A mean over fewer cannot speak for the rest.
_LEAST_COVERED, _LEAST_OF_GROUP = 0.75, 0.5
_FEW, _SMALL_STAKE = 0.05, 0.2  # shares of the households, and of the reform's gains and losses
_NO_COST = 1e-6  # of the sums that change hands


def welfare_figures(
    sums: Mapping[str, Floats], households: Floats, holds_wages: bool
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Means by group, and totals, from sums as groups × vectors. Everyone and the estimate come first.

    Where wages move, employers gain or lose too, and the efficiency of the reform is not known.
    """
    covers = sums[names.COVERED] / households[:, None]
    least = np.append(_LEAST_COVERED, np.full(len(covers) - 1, _LEAST_OF_GROUP))
    shown = np.where(covers[:, 0] >= least, 1.0, np.nan)[:, None]
    cost = -sums[COVERED_REVENUE] if holds_wages else np.nan * sums[COVERED_REVENUE]
    found = {**sums, EXCESS_BURDEN: cost - sums[names.EQUIVALENT]}
    covered = np.where(covers > 0, sums[names.COVERED], np.nan)  # a draw may leave nobody in a group
    means = {name: shown * found[name] / covered for name in MEANS}
    totals = {
        name: shown[0] * found[name][0] for name in (names.EQUIVALENT, names.COMPENSATING, EXCESS_BURDEN)
    }
    value, cost = totals[names.EQUIVALENT], cost[0]
    ratio = np.where(_is_ratio(value[0], cost[0], sums[names.REVENUE][0, 0]), value / cost, np.nan)
    # Past a cost of zero the ratio has gone through infinity.
    totals[MVPF] = np.where(cost * cost[0] > 0, ratio, np.sign(value * cost[0]) * np.inf * np.abs(ratio))
    return means | {names.COVERED: covers}, totals


def _is_ratio(value: float, cost: float, revenue: float) -> bool:
    least = _NO_COST * abs(value)
    return min(abs(cost), abs(revenue)) > least and not cost < 0 < value


def welfare_findings(
    population: Population, by_household: Mapping[str, Floats], holds_wages: bool
) -> Iterator[Finding]:
    weights, covered = population.weights, by_household[names.COVERED]
    lacking = 1 - np.average(covered, weights=weights)
    if lacking > 1e-9:
        pairs = zip(population.parts, population.spans, strict=True)
        remedies = (part.model.welfare_remedy for part, span in pairs if covered[span].min() < 1 - 1e-9)
        share = f"{lacking:.1%}" if lacking > 5e-4 else "under 0.1%"
        gain = by_household[names.MECHANICAL_GAIN]
        stake = float(weights @ np.abs(gain - by_household[names.COVERED_MECHANICAL_GAIN])) / (
            float(weights @ np.abs(gain)) or 1.0
        )
        rest = (
            "Too few are left to speak for everyone, so welfare is not given."
            if 1 - lacking < _LEAST_COVERED
            else f"Welfare, the excess burden and the MVPF leave them out, and with them {min(stake, 1):.0%} of the "
            "reform's gains and losses at unchanged hours."
        )
        yield (doubt if lacking > _FEW or stake > _SMALL_STAKE else note)(
            "no-welfare-measure",
            f"For {share} of households utility does not rise with income, at their hours or at those that they may "
            f"move to, so no sum of money measures their gain. {rest}",
            " ".join(dict.fromkeys(remedies)),
        )
    if not holds_wages:
        message = (
            "Wages move, and what employers gain or lose is not known, so there is no excess burden or MVPF."
        )
        yield note("no-mvpf", message)
        return
    value, raised, revenue = (
        float(weights @ by_household[n]) for n in (names.EQUIVALENT, COVERED_REVENUE, names.REVENUE)
    )
    if 1 - lacking >= _LEAST_COVERED and value and not _is_ratio(value, -raised, revenue):
        is_free = min(raised, abs(revenue)) > _NO_COST * abs(value)
        why = "pays for itself, so its MVPF is infinite" if is_free else "costs nothing, so it has no MVPF"
        yield note("no-mvpf", f"The reform {why}.", "Judge it by the equivalent variation.")

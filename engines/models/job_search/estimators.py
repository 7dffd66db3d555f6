"""`ml`, `sml` and `mss`, and where their search begins."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from engines.errors import InputError, counted
from engines.estimation.equations import Equations
from engines.estimation.estimate import Estimate
from engines.estimation.identification import with_flat_directions
from engines.estimation.likelihood import Hessian
from engines.estimation.maximiser import DISTANCE, solve
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.discounting import with_discount_held
from engines.models.job_market.model import MarketModel, Rule
from engines.models.job_market.search import Search
from engines.models.job_market.starts import hours_start, regression_start, wage_start
from engines.models.job_market.terms import BETA, GAMMA, SIGMA_HOURS, SIGMA_TASTE
from engines.models.job_search.checks.unseen_jobs import refuse_unseen
from engines.models.job_search.declaration import DISCOUNT, SIGMA_OFFERS
from engines.models.job_search.likelihood.contributions import Contributions
from engines.models.job_search.likelihood.spells import Spells
from engines.numerics.draws import Draws

_FIRST_FLOORS = {SIGMA_OFFERS: 0.25, SIGMA_HOURS: 0.03}
# Offers per exit, and how far seen wages lie above offered ones. Few or poor offers make any job acceptable.
_OFFER_GUESSES = ((2.0, 0.3), (0.5, 0.3), (0.1, 0.3), (0.1, 1.0), (1e-2, 2.0), (1e-4, 4.0), (1e-8, 8.0))
# Of hours to the wage. The low ones are for accepted wages that vary far more than a patient searcher allows, and
# are taken only while the log-likelihood gains this much for each job.
_ELASTICITIES, _LOW_ELASTICITIES, _CLEAR_GAIN = (0.2, 0.8), (0.04, 0.008), 0.5


def guesses(model: MarketModel, spells: Spells, given: Values) -> list[dict[str, float]]:
    """Starts with a narrow and a wide spread of tastes, under which every job has a chance."""
    units, weights = model.units, model.sample.weights
    known = spells.hours > 0
    exit_rate = spells.exit_rate(weights)
    variation = max(float(np.std(np.log(spells.hours[known]))) if known.any() else 0.0, 0.05)

    def guess(elasticity: float, spread: float, offers: float, selection: float) -> dict[str, float]:
        gamma = given.get(GAMMA, elasticity / units.steepness)
        beta = given.get(BETA, -0.1 * units.curvature * gamma)
        taste = np.full(len(known), units.hours - gamma * units.wage - beta * model.income.mean())
        return {
            **regression_start(model, "taste", taste, given)[0],
            **regression_start(model, "offers", np.full(len(known), np.log(offers * exit_rate)), given)[0],
            **wage_start(model, given, selection),
            **hours_start(model),
            BETA: beta,
            GAMMA: gamma,
            SIGMA_TASTE: spread * units.hours * (0.5 if model.offered else 0.7 * variation),
            SIGMA_HOURS: 0.7 * variation,
            SIGMA_OFFERS: 0.7,
        } | dict(given)

    def fit_of(values: Values) -> float:
        return float(
            np.nan_to_num(
                weights @ model.row_log_likelihoods(model.first_rule(given, True), values), nan=-np.inf
            )
        )

    def best_of(*others: float) -> tuple[float, dict[str, float]]:
        def tried(elasticity: float) -> tuple[float, dict[str, float]]:
            return fit_of(values := guess(elasticity, *others)), values

        found = max(map(tried, _ELASTICITIES), key=lambda pair: pair[0])
        for elasticity in _LOW_ELASTICITIES if model.offered and GAMMA not in given else ():
            if not (lower := tried(elasticity))[0] > found[0] + _CLEAR_GAIN * weights @ spells.is_seen:
                break
            found = lower
        return found

    for offers, selection in _OFFER_GUESSES:
        best = [best_of(spread, offers, selection) for spread in (1.0, 3.0)]
        if possible := [values for fit, values in best if fit > -1e300]:
            return possible[::-1] if model.offered and best[1][0] > best[0][0] else possible
    return [best[1][1]]


def estimate(
    model: MarketModel, spells: Spells, integral: Callable[[Rule, Values], Contributions], settings: Settings
) -> Estimate:
    given = {**settings.start, **settings.fixed}
    spells.check(model.sample)
    if model.offered:
        model.offered.check_scale(model.sample, model.job_hours)
    if any(p.name not in given and p.name != DISCOUNT for p in model.parameters):
        if not (spells.ended.any() and (spells.middle > spells.elapsed).any()):
            raise InputError(
                "No spell is seen to end, or none has any length. Check ended, duration and data.subset."
            )
        refuse_unseen(model, spells, settings.fixed)
    settings, doubts, facts = with_discount_held(settings, spells.middle, 40)
    search = Search(model, settings)
    estimate = search.estimate(partial(guesses, model, spells), _FIRST_FLOORS)
    if model.estimator == "mss" and not (search.is_evaluation or search.has_given_up):
        estimate = _by_scores(search, integral(search.rule, search.values))
    return estimate.with_findings(*doubts).note(spells.summary(), *facts)


def _by_scores(search: Search, exact: Contributions) -> Estimate:
    """The root of simulated scores, from the likelihood's maximum and with its Hessian as their Jacobian."""
    model, maximum, draws = search.model, search.last, search.model.options["draws"]
    assert maximum
    offsets = Draws("random", model.options["seed"], model.sample.size, 1, 1).uniform(
        np.arange(model.sample.size)
    )

    def equations(integral: Contributions, twin: Equations | None) -> Equations:
        own = search.coordinates.likelihood(integral, model.blocks(search.rule), Hessian.COSTLY)
        return Equations(own.indices, own.kernel, own.blocks, own.hessian, own.floors, twin is None, twin)

    search.settings.monitor.stage(f"Simulated scores, {counted(draws, 'draw')}", DISTANCE)
    simulated = equations(replace(exact, picks=(draws, offsets[:, 0, 0])), equations(exact, None))
    root = solve(simulated, model.sample, maximum.values(), search.inner.holding(maximum.objective.held))
    estimate = search.reported(with_flat_directions(replace(root, at_bound=maximum.at_bound + root.at_bound)))
    by_row = model.adequate(search.rule, estimate.by_name()).by_row
    return replace(estimate, log_likelihood=model.sample.total(by_row))

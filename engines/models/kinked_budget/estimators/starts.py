"""Starting values: least squares, then preliminary fits that give the variation in hours to tastes or to noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engines.economics.segments import KEPT, VIRTUAL, segment_at
from engines.estimation.likelihood import Likelihood
from engines.estimation.maximiser import maximise
from engines.estimation.settings import Settings
from engines.models.base import Values
from engines.models.kinked_budget.likelihood.coherency import Bound
from engines.models.kinked_budget.likelihood.contributions import BLOCK, Contributions
from engines.models.kinked_budget.likelihood.coordinates import restricted, taste_moments
from engines.models.kinked_budget.likelihood.specification import (
    BETA,
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    SIGMA_HOURS,
    A,
    B,
    Specification,
)
from engines.numerics.arrays import Floats
from engines.numerics.pool import split

_FEW_NODES, _FEW_ROWS = 8, 1500
_TASTE_SHARES = (0.8, 0.2)  # of the variance


def starting_values(specification: Specification, wages: Values, settings: Settings) -> dict[str, float]:
    """`wages` are the first stage's values. The user's [start] replaces the guesses, and is then improved."""
    given = {**settings.start, **settings.fixed}
    names = [parameter.name for index in specification.indices for parameter in index.parameters]
    # Simulated scores take their instruments from these values, so the user's are always improved.
    if all(name in given for name in names) and specification.estimator != "mss":
        return given
    settings.monitor.stage("Starting values")
    if not specification.has_random_tastes:
        return _guess(specification, {**wages, **given}, 0.0)
    size = specification.sample.size
    rows = np.sort(np.random.default_rng(0).permutation(size)[:_FEW_ROWS])
    coarse = Contributions(specification, _FEW_NODES).likelihood(split(rows, BLOCK))
    shares = _TASTE_SHARES[:1] if SIGMA_HOURS in given or GAMMA_SCALE in given else _TASTE_SHARES
    guesses = [_guess(specification, {**wages, **given}, share) for share in shares]
    return preliminary_fit(coarse, specification, guesses, settings)


def preliminary_fit(
    likelihood: Likelihood, specification: Specification, starts: Sequence[Values], settings: Settings
) -> dict[str, float]:
    quiet = replace(settings.silent(), start={}, max_iterations=60)
    criterion = restricted(likelihood, specification, settings.fixed)
    return maximise(criterion, specification.sample, starts, quiet, tolerance=0.1).values()


def _guess(specification: Specification, given: Values, taste_share: float) -> dict[str, float]:
    """Hours regressed on each budget's slope at the usual hours, scaled up for the censoring."""
    sample, hours = specification.sample, specification.hours
    design, root = sample.designs["taste"], np.sqrt(sample.weights)
    names = [f"taste.{term}" for term in design.terms]
    wages = specification.all_wages(given)
    share = max(float(sample.mean(np.sign(hours))), 0.1)
    line = segment_at(specification.budgets, wages * sample.mean(hours) / share)
    prices = np.column_stack([line[:, VIRTUAL], line[:, KEPT] * wages])
    # A linear model of max(0, h*) has about `share` times the slopes of h*, and a higher mean.
    latent = hours / share - 2 * (1 - share) * specification.hours_unit

    def regress(matrix: Floats, outcome: Floats) -> Floats:
        lengths = np.linalg.norm(matrix, axis=0) + 1e-300
        return np.linalg.lstsq(matrix / lengths * root[:, None], outcome * root)[0] / lengths

    beta, a = regress(np.column_stack([design.matrix, prices]), latent)[-2:]
    unit = specification.hours_unit / specification.wage_unit
    guess = {BETA: min(beta, -0.02 / specification.wage_unit), A: max(a, 0.1 * unit), B: 0.0} | {**given}
    rest = latent - prices @ [guess[BETA], guess[A]]
    slopes = regress(design.matrix, rest)
    spread = (
        float(np.sqrt(sample.mean((rest - design.matrix @ slopes) ** 2) * share)) or specification.hours_unit
    )
    guess |= dict(zip(names, slopes.tolist(), strict=True)) | {SIGMA_HOURS: spread * (1 - taste_share) ** 0.5}
    if taste_share:
        shape = given.get(GAMMA_SHAPE, 5.0)
        guess |= {GAMMA_SHAPE: shape, GAMMA_SCALE: spread * (taste_share / shape) ** 0.5 / -guess[BETA]}
        if CONSTANT in guess:
            guess[CONSTANT] -= taste_moments(guess | {**given})[0]
    guess |= given
    if specification.is_quadratic and B not in given:
        guess[B] = min(0.2 * Bound(specification).least(guess), 0.0)
    return guess

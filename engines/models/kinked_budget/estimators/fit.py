"""The four estimators: a first stage for wages, starting values, the fit, and what must be said about it."""

from dataclasses import replace

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import Estimate
from engines.estimation.likelihood import Likelihood, RowValues
from engines.estimation.maximiser import DISTANCE, maximise
from engines.estimation.maximum import Maximum
from engines.estimation.objective import Objective
from engines.estimation.settings import Settings
from engines.estimation.sqp import KinkedMaximum
from engines.estimation.stages import after_first_stage
from engines.findings import doubt
from engines.models.base import Values
from engines.models.feasible_hours import refuse_without_workers
from engines.models.first_stage import WageFit
from engines.models.kinked_budget.checks.at_bounds import reported_estimate
from engines.models.kinked_budget.estimators.instrumental import instrumental_variables
from engines.models.kinked_budget.estimators.standard_errors import with_standard_errors
from engines.models.kinked_budget.estimators.starts import preliminary_fit, starting_values
from engines.models.kinked_budget.likelihood.contributions import Contributions
from engines.models.kinked_budget.likelihood.coordinates import has_small_tastes, restricted, taste_moments
from engines.models.kinked_budget.likelihood.scores import FrequencyScores, SmoothScores, second_method
from engines.models.kinked_budget.likelihood.specification import (
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    RANDOM_TASTES,
    SIGMA_HOURS,
    WAGE_INDICES,
    Specification,
)
from engines.numerics.arrays import Floats, Ints

_FINER = 3  # times as many nodes, for the log-likelihood that is reported
_USUAL_SHAPE = 4.0
_BLUR = 0.25  # the share of σ over which fixed tastes spread a jump of h°


def estimate(specification: Specification, settings: Settings) -> Estimate:
    names = [parameter.name for parameter in specification.parameters]
    spare = [
        p.name for p in RANDOM_TASTES if p.name not in names and p.name in {*settings.fixed, *settings.start}
    ]
    fixed, start = (
        {n: v for n, v in part.items() if n in names} for part in (settings.fixed, settings.start)
    )
    settings = replace(settings, fixed=fixed, start=start)
    _check_sample(specification, len(fixed) < len(names))

    if len(fixed) == len(names):
        result = Estimate.held(specification.parameters, fixed)
    elif specification.is_joint:
        result = _joint(specification, settings)
    else:
        result = _after_wages(specification, specification.wage_equation.fit(settings), settings)
    if spare:
        result = result.note(
            f"{specification.estimator} has no random tastes, so it does not use {listing(spare)}."
        )
    if specification.estimator != "iv":
        result = _with_log_likelihood(specification, result, settings)
    return result.select(names)


def _check_sample(specification: Specification, estimates: bool) -> None:
    sample, cap = specification.sample, specification.cap
    wages = np.nan_to_num(sample.columns["wage"])
    sample.refuse(
        wages >= cap,
        f"wage: options.wage_cap is {cap:g}, but the wage reaches it in {{rows}}, up to {wages.max():g}. "
        "Raise the cap, or correct those wages.",
    )
    if estimates:
        refuse_without_workers(specification.hours)
    most = specification.options["max_hours"]
    if estimates and np.mean(specification.hours[specification.hours > 0] > 1.5 * most) > 0.5:
        raise InputError(
            f"hours: most workers are far above options.max_hours = {most:g}. Give both for the same period."
        )


def _joint(specification: Specification, settings: Settings) -> Estimate:
    given, equation = {**settings.start, **settings.fixed}, specification.wage_equation
    own = [parameter.name for index in specification.indices[-2:] for parameter in index.parameters]
    wages: Values = {}
    if not all(name in given for name in own):
        wages = equation.preliminary_values(settings)
    maximum = _fit(specification, starting_values(specification, wages, settings), settings)[0]
    return reported_estimate(specification, maximum, settings)


def _after_wages(specification: Specification, first: WageFit, settings: Settings) -> Estimate:
    if specification.estimator == "iv":
        return instrumental_variables(specification, first, settings)
    wages = first.estimate.by_name()
    held = settings.holding(wages)
    maximum, criterion = _fit(specification, starting_values(specification, wages, held), held)
    second = reported_estimate(specification, maximum, held)
    own = [k for k, name in enumerate(second.names) if name not in wages]
    result = second.select([second.names[k] for k in own]).joined(first.estimate)
    if settings.covariance not in SANDWICHES:
        return result.note("Standard errors take the predicted wages as known, so they may be too small.")
    first_influence = first.influence()
    used = [k for k, name in enumerate(wages) if name.startswith("wage.")]
    influence = after_first_stage(
        maximum,
        {name: value for name, value in wages.items() if name.startswith("wage.")},
        first_influence[:, used],
        lambda moved: _with_wage_index(criterion, specification, {**wages, **moved}),
        is_smooth=False,  # a row's score jumps where it passes a kink, which a small difference would magnify
        monitor=settings.monitor,
    )
    covariance = sandwich(np.hstack([influence[:, own], first_influence]), specification.sample.clusters)
    return replace(result, covariance=covariance)


def _with_wage_index(criterion: Likelihood, specification: Specification, wages: Values) -> Likelihood:
    index = specification.wage_equation.mean(wages)

    def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
        indices[WAGE_INDICES.start] = index[rows]
        criterion.kernel(rows, indices, out)

    return replace(criterion, kernel=kernel)


def _fit(specification: Specification, start: Values, settings: Settings) -> tuple[Maximum, Likelihood]:
    """The result, and the smooth criterion or equations behind it."""
    contributions = Contributions(specification, specification.options["nodes"])
    if specification.estimator == "mss":
        return _simulated_scores(SmoothScores(contributions), start, settings)
    if specification.estimator == "fixed-tastes":
        blurred = replace(contributions, blur=2 * _BLUR * start[SIGMA_HOURS]).likelihood()
        start = preliminary_fit(blurred, specification, [start], settings)
        contributions = replace(contributions, blur=_BLUR * start[SIGMA_HOURS])
    settings.monitor.stage("Maximum likelihood")
    likelihood = contributions.likelihood()
    return _coherent_maximum(likelihood, specification, start, settings), likelihood


def _coherent_maximum(
    likelihood: Likelihood, specification: Specification, start: Values, settings: Settings
) -> Maximum:
    """The maximum of a likelihood, or the root of equations, within the coherent region."""
    sample, settings = specification.sample, replace(settings, start={})
    criterion = restricted(likelihood, specification, settings.fixed)
    can_hold = not {GAMMA_SHAPE, GAMMA_SCALE} & settings.fixed.keys()
    if not (can_hold and has_small_tastes(start)):
        maximum = maximise(criterion, sample, start, settings)
        start = maximum.values()
    if can_hold and has_small_tastes(start):
        # A free shape would fit small tastes to the few rows at the edge of working.
        maximum = maximise(criterion, sample, _reshaped(start), settings.holding({GAMMA_SHAPE: _USUAL_SHAPE}))
    return (
        with_standard_errors(specification, maximum, settings)
        if isinstance(maximum, KinkedMaximum)
        else maximum
    )


def _reshaped(values: Values) -> dict[str, float]:
    """The usual shape, at the same mean and spread of tastes."""
    scale = values[GAMMA_SCALE] * (values[GAMMA_SHAPE] / _USUAL_SHAPE) ** 0.5
    reshaped = {**values, GAMMA_SHAPE: _USUAL_SHAPE, GAMMA_SCALE: scale}
    if CONSTANT in values:
        reshaped[CONSTANT] += taste_moments(values)[0] - taste_moments(reshaped)[0]
    return reshaped


def _simulated_scores(smooth: SmoothScores, start: Values, settings: Settings) -> tuple[Maximum, Likelihood]:
    """Method 2 of Bloemen and Kapteyn (1992), with its instruments fixed at the preliminary fit that starts it.

    The Jacobian is that of the equations' expectation over the draws. A simulated one is noisy, and its noise
    would pass for precision.
    """
    specification, monitor = smooth.contributions.specification, settings.monitor
    monitor.stage("Simulated scores", DISTANCE)
    instruments = smooth.parts().instruments_at(start, specification.sample, monitor)
    expected = second_method(smooth.parts(), instruments)
    is_counted = specification.options["simulator"] == "frequency"
    if specification.is_joint and not is_counted:
        simulated = replace(second_method(smooth.parts(smooth.simulated), instruments), smooth_twin=expected)
        return _coherent_maximum(simulated, specification, start, settings), expected
    root = _coherent_maximum(expected, specification, start, settings)
    if not (is_counted and isinstance(root, KinkedMaximum) and root.converged):
        return root, expected
    monitor.stage("Simulated scores, frequency simulator", DISTANCE)
    counts = FrequencyScores(smooth, root.values())
    counted = second_method(smooth.parts(counts.response, counts.workers), instruments)
    return root.nearest_root(restricted(counted, specification, settings.fixed), monitor), expected


def _with_log_likelihood(specification: Specification, estimate: Estimate, settings: Settings) -> Estimate:
    """The exact value at any estimator's answer, and a finding where the fit's quadrature was too coarse."""
    sample, values, nodes = specification.sample, estimate.by_name(), specification.options["nodes"]

    def by_row(count: int) -> Floats:
        objective = Objective(
            Contributions(specification, count).likelihood(), sample.weights, values, settings.monitor
        )
        return objective.by_row(np.zeros(0))[0]

    fine = by_row(_FINER * nodes)
    sample.refuse(
        ~np.isfinite(fine),
        "The likelihood is zero in {rows}. Check [fixed], and look for extreme values there.",
    )
    estimate = replace(estimate, log_likelihood=sample.total(fine))
    if specification.has_random_tastes and estimate.covariance.any() and not settings.is_preliminary:
        error = abs(sample.weights @ (by_row(nodes) - fine))
        if error > max(0.5, 1e-3 * sample.size):
            message = f"{_FINER} times as many nodes change the log-likelihood by {error:.2g}."
            return estimate.with_findings(doubt("few-nodes", message, "Raise options.nodes."))
    return estimate

"""From an optimum to an estimate, with what binds and what the data barely identify named."""

from engines.errors import listing
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, Estimate
from engines.estimation.identification import weak_parameters, weakly_identified
from engines.estimation.likelihood import Index
from engines.estimation.maximum import Maximum
from engines.estimation.settings import Settings
from engines.estimation.sqp import KinkedMaximum
from engines.findings import Finding, doubt, grave, note
from engines.models.kinked_budget.likelihood.coordinates import SHAPES, has_small_tastes, taste_moments
from engines.models.kinked_budget.likelihood.specification import (
    BETA,
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    RANDOM_TASTES,
    SIGMA_HOURS,
    A,
    B,
    Specification,
)

_WEAK = 0.6  # a standard error of a log, beyond which the ridge of shape and scale is too curved for one
_DOUBTFUL, _REJECTED = 1.64, 2.58  # score statistics of a bound, in standard errors
_NO_RESPONSE = 0.01  # a wage effect, in the units of the coordinates
# What a parameter on its bound says, and the remedy.
_BOUNDS = {
    BETA: (
        "is at its bound just below 0: the data show no fall in hours as income rises, which the model needs",
        "Do not quote income elasticities. Check that income leaves out the person's own pay.",
    ),
    A: (
        "is at its bound just above 0: the data show no rise in hours with the net wage, which linear supply needs",
        "Do not quote wage elasticities. Leave out extreme wages.",
    ),
    B: (
        "is at its bound of 0: hours do not bend backward in the wage, so the supply function is linear",
        'Use options.supply = "linear".',
    ),
    SIGMA_HOURS: (
        "is at its lower bound: tastes explain all the variation in hours",
        "Compare the observed and predicted hours.",
    ),
}


def reported_estimate(specification: Specification, maximum: Maximum, settings: Settings) -> Estimate:
    estimate = maximum.estimate(settings.covariance)
    if not isinstance(maximum, KinkedMaximum):  # nothing was free
        return estimate
    # The scale's bound is on the spread of tastes, so the scale itself still moves with β.
    bounded = [name for name in maximum.local.binding.bounds if name != GAMMA_SCALE]
    estimate = estimate.with_findings(*(_at_bound(maximum, name) for name in bounded if name in _BOUNDS))
    is_shape_held = GAMMA_SHAPE in estimate.with_status(FIXED) and GAMMA_SHAPE not in settings.fixed
    estimate = estimate.marked(ESTIMATED, [GAMMA_SHAPE] * is_shape_held)
    names, cause = _weak_tastes(maximum, estimate, is_shape_held)
    weak = [name for name in names if name in estimate.with_status(ESTIMATED)]
    message = (
        f"The data cannot identify {listing(weak)}: {cause}. No standard error is shown; the derived values give "
        "the mean and spread of tastes."
    )
    if GAMMA_SHAPE in weak:
        estimate = weakly_identified(estimate, weak, message, f"Hold {GAMMA_SHAPE} in [fixed].")
    else:  # forecasts use only the spread in hours
        estimate = weakly_identified(
            estimate, weak, message, "Quote random.sd_hours instead.", is_harmless=True
        )
    if maximum.local.binding.keys:
        estimate = estimate.with_findings(_coherency_binds(maximum))
    return estimate.marked(AT_BOUND, bounded).with_findings(*_imposed_wage_effect(specification, maximum))


def _at_bound(maximum: KinkedMaximum, name: str) -> Finding:
    fact, remedy = _BOUNDS[name]
    others = (
        "take it as given" if name in maximum.for_errors.binding.bounds else "allow for its being uncertain"
    )
    message = f"{name} {fact}. It has no standard error, and the others {others}."
    return (note if name == B else doubt)("at-bound", message, remedy, [name])


def _coherency_binds(maximum: KinkedMaximum) -> Finding:
    errors = "take it as an equality" if maximum.for_errors.binding.keys else "gain nothing from it"
    statistic = maximum.score_statistic()
    message = (
        f"The coherency constraint binds: the data would take preferences {statistic:.1f} standard errors "
        f"beyond it, to where utility does not exist on every budget. The standard errors {errors}."
    )
    remedy = 'A lower options.wage_cap loosens it, and supply = "linear" does not need it.'
    return (doubt if statistic > _DOUBTFUL else note)("constraint-binds", message, remedy)


def _imposed_wage_effect(specification: Specification, maximum: KinkedMaximum) -> list[Finding]:
    """Where only a bound keeps hours from falling with the wage, it is the bound that gives the elasticity."""
    slope, binding = maximum.values()[A], maximum.local.binding
    binds = bool(binding.keys) if specification.is_quadratic else A in binding.bounds
    is_nil = slope * specification.wage_unit < _NO_RESPONSE * specification.hours_unit
    if not (maximum.converged and is_nil and binds):
        return []
    if (statistic := maximum.score_statistic(None if specification.is_quadratic else A)) < _REJECTED:
        return []
    return [
        grave(
            "slutsky-violated",
            f"The data would have hours fall with the net wage, by {statistic:.1f} standard errors, which "
            f"breaks the Slutsky condition. The fit stops at {A} = {slope:.2g}, so its wage elasticities of "
            "about zero are imposed and not estimated.",
            "Leave out extreme wages. If the wage is pay over hours, an error in hours biases its effect down: "
            'use a wage that was asked directly, or model = "wage-hours" with options.correlated = true.',
            [A],
        )
    ]


def _weak_tastes(maximum: KinkedMaximum, estimate: Estimate, is_shape_held: bool) -> tuple[list[str], str]:
    values, both, bounds = estimate.by_name(), [GAMMA_SHAPE, GAMMA_SCALE], maximum.local.binding.bounds
    if not (is_shape_held or set(both) & set(maximum.objective.free_names)):
        return [], ""
    if is_shape_held or GAMMA_SCALE in bounds or has_small_tastes(values):
        return both, (
            f"random tastes move hours by {taste_moments(values)[1]:.2g}, against noise of "
            f"{values[SIGMA_HOURS]:.3g}, and the other standard errors are those of somewhat larger tastes, to be safe"
        )
    if GAMMA_SHAPE in bounds:
        if values[GAMMA_SHAPE] < sum(SHAPES) / 2:
            return both, f"tastes are as skewed as the search allows, at a shape of {SHAPES[0]:g}"
        return [*both, CONSTANT], "tastes show no skew to the right, so any large shape fits as well"
    weak = maximum.flat_parameters()
    for parameter in RANDOM_TASTES:
        weak += weak_parameters(estimate, Index((parameter,)), _WEAK * values[parameter.name])
    if GAMMA_SHAPE in weak:
        return [*both, CONSTANT], "the skewness of tastes hardly shows, and it alone tells these apart"
    if BETA in bounds or GAMMA_SCALE in weak:
        return [GAMMA_SCALE], f"tastes move hours by {BETA} times the scale, and one of them hardly shows"
    return [], ""

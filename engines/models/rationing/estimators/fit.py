"""From the solutions of a criterion to an estimate: repeats, the covariance, and doubts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engines.errors import Incompatible, InputError, counted
from engines.estimation.covariance import sandwich
from engines.estimation.estimate import AT_BOUND, ESTIMATED, FIXED, UNRELIABLE, Estimate, Value
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Solution
from engines.estimation.optimum import Ending
from engines.estimation.serial_correlation import automatic_lags, newey_west
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, grave
from engines.models.base import Values
from engines.models.rationing.estimators.solutions import exact_solution, simulated_solution
from engines.models.rationing.likelihood import moments
from engines.models.rationing.likelihood.criteria import COUNT, SIGMAS, Markets
from engines.models.rationing.likelihood.moments import Shocks
from engines.numerics.arrays import Floats
from engines.numerics.normal import LOG_SQRT_2PI
from engines.sample import Sample

# The variance of the simulated mean, as a share of that of employment.
_NOISY, _VERY_NOISY = 0.1, 0.5


def estimate_markets(markets: Markets, sample: Sample, is_simulated: bool, settings: Settings) -> Estimate:
    if all(settings.fixed.get(name) == 0 for name in SIGMAS):
        raise InputError(f"[fixed]: {' and '.join(SIGMAS)} cannot both be 0. Free one of them.")
    free = [name for name in markets.names if name not in settings.fixed]
    if not free:
        return _with_log_likelihood(markets, Estimate.held(markets.parameters, settings.fixed))
    if sample.size < len(free) + 3:
        raise InputError(
            f"There are only {counted(sample.size, 'period')} for {counted(len(free), 'parameter')}. "
            f"It takes at least {len(free) + 3}."
        )
    criterion = "log-likelihood" if markets.is_second_order else "criterion"
    settings.monitor.stage("Starting values" if is_simulated else "Pseudo maximum likelihood", criterion)
    preliminary = replace(settings.for_starting_values(), start=settings.start)
    exact = exact_solution(markets, sample, preliminary if is_simulated else settings)
    # Simulation noise can make a maximum where the data have none.
    if is_simulated and exact.optimum.ending is not Ending.FLAT:
        settings.monitor.stage("Simulated pseudo maximum likelihood", criterion)
        solutions, doubts = _simulated(markets, sample, settings, exact.values())
    else:
        solutions, doubts = [exact], []
    estimate = _combined(markets, solutions, exact, settings)
    return _with_log_likelihood(markets, estimate.with_findings(*doubts))


def _simulated(
    markets: Markets, sample: Sample, settings: Settings, near: Values
) -> tuple[list[Solution], list[Finding]]:
    """A solution for each repeat, and doubts about them."""
    options, solutions = markets.options, []
    kind = options["draw_type"] or ("sobol" if markets.is_second_order else "random")
    is_corrected = options["bias_correction"] and not markets.is_second_order
    if options["draws"] < 2 and (is_corrected or markets.is_second_order):
        raise Incompatible(
            "options.draws is 1, but this estimator needs the variance of the draws. Use 2 or more."
        )
    if settings.max_iterations:  # otherwise the answer is [start] itself
        settings = replace(settings, start={})
    for repeat in range(options["repeats"]):
        if options["repeats"] > 1:
            settings.monitor.share_done(repeat, options["repeats"])
        seed, halved = options["seed"] + 2**32 * repeat, is_corrected and kind != "random"
        shocks = Shocks(kind, seed, sample.size, options["draws"], markets.is_second_order, halved)
        solutions.append(
            simulated_solution(markets, sample, settings.silent() if repeat else settings, shocks, near)
        )

    if markets.is_second_order:
        return solutions, _simulation_noise(markets, solutions[-1], shocks) if solutions[-1].converged else []
    message = "Without options.bias_correction the width is biased toward 0, however long the series."
    return solutions, [] if is_corrected else [
        doubt("simulation-bias", message, "Set bias_correction = true.")
    ]


def _simulation_noise(markets: Markets, solution: Solution, shocks: Shocks) -> list[Finding]:
    rows = solution.objective.likelihood.blocks[0]
    a, b, count = markets.scales(solution.values(), rows)
    shortfall, variance = moments.levels(markets.gap[rows], a, b)
    drawn = moments.simulated(markets.gap[rows], a, b, shocks.of(rows), False)[0][moments.VALUE]
    if not (noise := np.mean((drawn - shortfall) ** 2 * count / variance)) > _NOISY:
        return []
    return [
        (grave if noise > _VERY_NOISY else doubt)(
            "simulation-bias",
            f"Noise in the simulated mean is {noise:.0%} of the fitted variance of employment, which biases "
            "sim-pml3.",
            "Raise options.draws, or use pml3.",
        )
    ]


def _combined(
    markets: Markets, solutions: Sequence[Solution], exact: Solution, settings: Settings
) -> Estimate:
    kept = [solution for solution in solutions if solution.converged]
    failures = len(solutions) - len(kept)
    failed = doubt(
        "failed-replications",
        f"{failures} of {len(solutions)} repeats did not converge{', and are left out' * (failures < len(kept))}.",
        "Raise options.draws.",
    )
    if failures >= len(kept):
        failure = next(solution for solution in solutions if not solution.converged).estimate("robust")
        return failure.with_findings(failed) if len(solutions) > 1 else failure
    estimate = _mean_of(markets, kept, settings) if len(solutions) > 1 else kept[0].estimate("robust")
    return _with_covariance(
        markets, kept, exact, estimate.with_findings(*[failed] * bool(failures)), settings
    )


def _mean_of(markets: Markets, kept: Sequence[Solution], settings: Settings) -> Estimate:
    """A parameter is at its bound only if it is there in every repeat."""
    first = min(kept, key=lambda solution: len(solution.at_bound))
    bound = tuple(name for name in first.at_bound if all(name in other.at_bound for other in kept))
    estimate = (
        replace(first, at_bound=bound).estimate("robust").marked(ESTIMATED, {*first.at_bound} - {*bound})
    )
    each = np.array([list(solution.values().values()) for solution in kept])
    mean = dict(zip(estimate.names, each.mean(axis=0).tolist(), strict=True)) | dict(settings.fixed)
    if COUNT in mean and COUNT not in settings.fixed and not markets.is_heteroskedastic:
        # The fits agree on the width far more than on its factors, whose means would not multiply to it.
        width = np.mean([markets.widths(solution.values())[0] for solution in kept])
        mean[COUNT] *= (width / markets.widths(mean)[0]) ** 2
    spreads = {
        f"simulation_spread.{name.partition('.')[2]}": Value(float(spread), None)
        for name, spread in zip(estimate.names, each.std(axis=0, ddof=1), strict=True)
        if name not in settings.fixed
    }
    return replace(estimate, values=np.array(list(mean.values())), derived=spreads).note(
        f"The mean of {len(kept):,} fits with their own draws. simulation_spread is the standard deviation of one."
    )


def _with_covariance(
    markets: Markets, kept: Sequence[Solution], exact: Solution, estimate: Estimate, settings: Settings
) -> Estimate:
    """Averaging each period's influence over the repeats leaves their simulation noise in the covariance."""
    order, lags = markets.series.order, markets.options["lags"]
    if not any(solution.objective.free for solution in kept):
        return estimate
    if settings.covariance == "hessian":
        covariance = _inverse_hessian(markets, exact.sample, estimate)
        message = (
            "Inverse-Hessian errors mislead in this model: they need normal, serially independent residuals."
        )
        doubts = [doubt("serial-correlation", message, 'Use covariance = "newey-west".')]
        return replace(estimate, covariance=covariance).with_findings(*doubts * (not settings.is_preliminary))
    influence = np.mean([solution.influence() for solution in kept], axis=0)
    if settings.covariance != "newey-west":
        return replace(estimate, covariance=sandwich(influence, kept[0].sample.clusters))
    if lags is not None and lags >= len(order):
        raise InputError(
            f"options.lags is {lags:,}, but there are only {len(order):,} periods. Use far fewer lags."
        )
    if lags is None:  # from the exact scores, because simulation noise would hide their persistence
        lags = automatic_lags((exact.influence() if exact.converged else influence)[order])
    return replace(estimate, covariance=newey_west(influence[order], lags)).note(
        f"Newey–West standard errors with {counted(lags, 'lag')}."
    )


def _inverse_hessian(markets: Markets, sample: Sample, estimate: Estimate) -> Floats:
    """Of the exact criterion; at first order, times the residual variance."""
    values, held = estimate.by_name(), estimate.with_status(FIXED, AT_BOUND, UNRELIABLE)
    criterion = markets.criterion(markets.residual_variance(values) * sample.size / (sample.size - 1))
    return maximise(criterion, sample, values, Settings(fixed=held, max_iterations=0)).covariance("hessian")


def _with_log_likelihood(markets: Markets, estimate: Estimate) -> Estimate:
    """The Gaussian one, from the exact moments. The first-order criterion is none."""
    if not markets.is_second_order:
        return estimate
    mean, variance = markets.moments(estimate.by_name())
    with np.errstate(all="ignore"):
        total = float(-0.5 * np.sum((markets.series.employment - mean) ** 2 / variance + np.log(variance)))
    if not np.isfinite(total) and estimate.converged:
        raise InputError("The variance of employment is 0 in some periods at these values. Check [fixed].")
    return replace(estimate, log_likelihood=total - len(mean) * LOG_SQRT_2PI if np.isfinite(total) else None)

"""The estimators that integrate over the wage: by quadrature, or by simulation."""

from dataclasses import replace
from functools import partial

from engines.errors import Incompatible, InputError
from engines.estimation.covariance import SANDWICHES
from engines.estimation.estimate import Estimate
from engines.estimation.maximiser import DISTANCE, maximise, solve
from engines.estimation.parameters import match_values
from engines.estimation.settings import Settings
from engines.estimation.simulated_scores import fit_scores
from engines.findings import Finding, doubt, grave
from engines.models.base import Values
from engines.models.wage_hours.estimators.predicted_wage import predicted_wage
from engines.models.wage_hours.estimators.starts import preliminary_maximum
from engines.models.wage_hours.likelihood.nodes import FEWEST, enough_nodes
from engines.models.wage_hours.likelihood.problem import Problem

_FEW_DRAWS = 50
_TOO_PRECISE = (0.75, 0.4)  # doubtful and grave ratios of standard errors
_FAR = 5  # standard errors
_HARMLESS = 0.01  # an error in the log-likelihood that changes no conclusion


def estimate(problem: Problem, estimator: str, settings: Settings) -> Estimate:
    nodes = problem.options["nodes"]
    if all(parameter.name in settings.fixed for parameter in problem.parameters):
        estimate = Estimate.held(problem.parameters, settings.fixed)
        if estimator == "ml" and nodes:
            return _with_given_nodes_checked(problem, estimate, nodes)
        return _with_exact_log_likelihood(problem, estimate)
    if estimator == "predicted-wage":
        return _with_exact_log_likelihood(problem, predicted_wage(problem, settings))
    start, rivals = preliminary_maximum(problem, settings)
    if settings.max_iterations:  # otherwise the answer is [start] itself
        settings = replace(settings, start={})
    if estimator == "ml":
        return _maximum_likelihood(problem, start, settings).with_findings(*rivals)
    simulated = _simulated_likelihood if estimator == "sml" else partial(_simulated_scores, estimator)
    estimate = simulated(problem, start, settings).with_findings(*rivals)
    if problem.options["simulator"] != "importance" or settings.is_preliminary or not estimate.converged:
        return estimate
    smooth = Problem(problem.sample, {**problem.options, "simulator": "smooth"})
    return estimate.with_findings(*_false_precision(estimate, simulated(smooth, start, settings.silent())))


def _false_precision(estimate: Estimate, smooth: Estimate) -> list[Finding]:
    """Points at high wages give importance sampling a curvature that the likelihood lacks.

    It is the noisier simulator, so standard errors well below those of the smooth one can only come from that.
    """
    pairs = zip(estimate.names, estimate.std_errors(), smooth.std_errors(), strict=True)
    ratios = {name: own / other for name, own, other in pairs if own and other}
    if not ratios or min(ratios.values()) >= _TOO_PRECISE[0]:
        return []
    name = min(ratios, key=ratios.__getitem__)
    message = (
        f"The standard error of {name} is {ratios[name]:.0%} of that with the smooth simulator. A few of the "
        "importance sampler's points hold the estimate near its start, so that precision is false."
    )
    remedy = 'Raise options.draws, or set options.simulator = "smooth".'
    if ratios[name] < _TOO_PRECISE[1]:
        return [grave("few-draws", message, remedy, [name])]
    return [doubt("few-draws", message, remedy, [name])]


def _maximum_likelihood(problem: Problem, values: Values, settings: Settings) -> Estimate:
    """Unless options.nodes is given, the nodes are doubled until that changes nothing at the answer."""
    sample, nodes = problem.sample, problem.options["nodes"]
    settings.monitor.stage("Maximum likelihood")
    if nodes is not None:
        maximum = maximise(problem.likelihood(nodes), sample, values, settings)
        return _with_given_nodes_checked(problem, maximum.estimate(settings.covariance), nodes)
    nodes = problem.enough_nodes(values).nodes
    while True:
        maximum = maximise(problem.likelihood(nodes), sample, values, settings)
        values = maximum.values()
        needed, change, _ = problem.enough_nodes(values, nodes)
        if needed == nodes or not maximum.converged:
            return _with_accuracy(maximum.estimate(settings.covariance), needed, change)
        nodes = needed


def _simulated_likelihood(problem: Problem, start: Values, settings: Settings) -> Estimate:
    is_smooth, draws = problem.options["simulator"] != "frequency", problem.options["draws"]
    if not (is_smooth or settings.covariance in SANDWICHES or settings.is_preliminary):
        raise Incompatible(
            f'The frequency simulator has no derivatives, so no "{settings.covariance}" covariance. Use "robust".'
        )
    nodes = _nodes_for_workers(problem, start)
    settings.monitor.stage("Simulated maximum likelihood", "log-likelihood" if is_smooth else DISTANCE)
    if is_smooth:
        maximum = maximise(problem.simulated_likelihood(nodes, start), problem.sample, start, settings)
        estimate = maximum.estimate(settings.covariance).note(
            f"The simulated log-likelihood is {maximum.log_likelihood:,.3f}; the one shown is exact."
        )
    else:
        equations = problem.frequency_likelihood_equations(nodes)
        estimate = solve(equations, problem.sample, start, settings).estimate(settings.covariance)
    estimate = _with_exact_log_likelihood(problem, estimate)
    if draws < _FEW_DRAWS * (1 if is_smooth else 10):
        message = f"With options.draws = {draws}, sml is biased, and more rows do not cure that."
        remedy = "Raise the draws, or use mss2 or mss3, which are consistent with one."
        return estimate.with_findings(doubt("few-draws", message, remedy))
    return estimate


def _simulated_scores(method: str, problem: Problem, start: Values, settings: Settings) -> Estimate:
    options = problem.options
    given = _given_instruments(problem) if method != "mss3" else None
    nodes = _nodes_for_workers(problem, start)
    # Few draws can put k near 0 or 1 and make Z huge. Taming it costs mss2 nothing, but would bias mss1.
    guard = 1e-6 if method == "mss1" else min(1 / options["instrument_draws"], 0.25)
    parts = problem.score_parts(nodes, options["simulator"], guard, start)
    solution = fit_scores(method, parts, problem.sample, start, settings, given)
    estimate = solution.estimate(settings.covariance)
    estimate = _compared(problem, _with_exact_log_likelihood(problem, estimate), start)
    if method != "mss3" and not solution.remarks:
        where = "options.instruments_at" if given else "a first-round mss3 estimate"
        estimate = estimate.note(
            f"Instruments from {options['instrument_draws']:,} separate draws, at {where}."
        )
    if method == "mss1" and options["instrument_draws"] < _FEW_DRAWS:
        draws = options["instrument_draws"]
        message = f"mss1 is consistent only with exact instruments, and {draws} draws leave them biased."
        return estimate.with_findings(
            doubt("few-draws", message, "Raise options.instrument_draws, or use mss2.")
        )
    return estimate


def _with_exact_log_likelihood(problem: Problem, estimate: Estimate) -> Estimate:
    nodes, change, by_row = problem.enough_nodes(estimate.by_name())
    return _with_accuracy(replace(estimate, log_likelihood=problem.sample.total(by_row)), nodes, change)


def _with_given_nodes_checked(problem: Problem, estimate: Estimate, nodes: int) -> Estimate:
    values = estimate.by_name()
    own, doubled = (
        problem.sample.total(problem.log_likelihoods(values, count)) for count in (nodes, 2 * nodes)
    )
    estimate = replace(estimate, log_likelihood=own)
    needed = enough_nodes(lambda count: problem.log_likelihoods(values, count), _HARMLESS, nodes).nodes
    if needed == nodes:
        return estimate.note(
            f"Doubling the {nodes:,} quadrature nodes moves the log-likelihood by {doubled - own:.1g}."
        )
    return estimate.with_findings(
        doubt(
            "few-nodes",
            f"options.nodes = {nodes} is too few: doubling them moves the log-likelihood from {own:,.3f} to "
            f"{doubled:,.3f}.",
            f"It takes about {needed:,} nodes; leave the option out to have them chosen.",
        )
    )


def _with_accuracy(estimate: Estimate, nodes: int, change: float) -> Estimate:
    if change <= _HARMLESS or not estimate.converged:
        return estimate.note(
            f"Log-likelihood by quadrature; doubling its {nodes:,} nodes changes it by {change:.1g} at most."
        )
    return estimate.with_findings(
        doubt(
            "few-nodes",
            f"Even {nodes:,} quadrature nodes leave an error of up to {change:.2g} in the log-likelihood, because "
            "hours turn very sharply with the wage.",
            "Look for extreme wages, or try another options.supply.",
        )
    )


def _compared(problem: Problem, estimate: Estimate, ml: Values) -> Estimate:
    """Report a gap to the likelihood's maximum that chance cannot explain, in the spirit of Hausman's test."""
    parts = zip(estimate.names, estimate.values, estimate.std_errors(), strict=True)
    gaps = {name: abs(value - ml[name]) / error for name, value, error in parts if error}
    if not (estimate.converged and gaps):
        return estimate
    at_ml, at_estimate = (problem.log_likelihoods(values, 8 * FEWEST) for values in (ml, estimate.by_name()))
    loss, name = problem.sample.weights @ (at_ml - at_estimate), max(gaps, key=gaps.__getitem__)
    if loss > 0 and gaps[name] > _FAR:
        return estimate.with_findings(
            doubt(
                "far-from-ml",
                f"{name} lies {gaps[name]:.0f} standard errors from its ml estimate of about {ml[name]:.3g}. The "
                "two agree in large samples where the model holds, so either it does not hold here or this root "
                "may be a false one.",
                "Compare the observed and predicted hours, and try more draws.",
                [name],
            )
        )
    if loss > _FAR**2 * len(gaps):
        message = (
            f"The log-likelihood is about {loss:,.0f} below its maximum, so this root may be a false one."
        )
        return estimate.with_findings(doubt("far-from-ml", message, 'Use more draws, or estimator = "ml".'))
    return estimate


def _nodes_for_workers(problem: Problem, start: Values) -> int:
    """The simulated estimators need quadrature only for workers without a wage."""
    has_unseen = (problem.works & ~problem.seen).any()
    return problem.options["nodes"] or (problem.enough_nodes(start).nodes if has_unseen else FEWEST)


def _given_instruments(problem: Problem) -> Values | None:
    given, names = problem.options["instruments_at"], [parameter.name for parameter in problem.parameters]
    if not given:
        return None
    if len(given) != len(names):
        raise InputError(
            f"options.instruments_at has {len(given)} values, but needs {len(names)}, for: {', '.join(names)}."
        )
    return match_values("options.instruments_at", dict(zip(names, given, strict=True)), problem.parameters)

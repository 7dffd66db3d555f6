"""What a sample must satisfy, and where the search begins."""

import numpy as np

from engines.errors import InputError, counted
from engines.estimation.likelihood import Index
from engines.estimation.maximiser import Stage, maximise
from engines.estimation.regression import regress
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt
from engines.models.feasible_hours import refuse_without_workers
from engines.models.wage_hours.likelihood import kernels
from engines.models.wage_hours.likelihood.nodes import FEWEST, enough_nodes
from engines.models.wage_hours.likelihood.problem import LINEAR, RHO, SIGMA_HOURS, SIGMA_WAGE, SQUARE, Problem
from engines.numerics.arrays import Bools, Floats

_NODE_ERROR = 0.003  # in a row's log-likelihood, on average


def least_squares_start(problem: Problem, settings: Settings) -> dict[str, float]:
    """Each equation on the workers, as if they were not selected."""
    refuse_without_workers(problem.works)
    if not problem.seen.any():
        raise InputError("wage: no worker has a wage, so there is no wage equation to fit. Check the column.")
    start = {RHO: 0.0} if problem.options["correlated"] else {}

    def fit(
        role: str, rows: Bools, outcome: Floats, index: Index, further: dict[str, Floats], sigma: str
    ) -> Floats:
        assert index.matrix is not None
        names = [*(parameter.name for parameter in index.parameters), *further]
        terms, weights = np.column_stack([index.matrix, *further.values()]), problem.sample.weights[rows]
        who = counted(len(weights), "worker") + " with a wage" * (role == "wage")
        try:
            found = regress(terms[rows], outcome[rows], weights, names, settings.fixed)
        except InputError as error:
            raise InputError(f"Among the {who}: {error}") from None
        spread = float(np.sqrt(np.average(found.residuals**2, weights=weights)))
        if spread <= 1e-10 * np.abs(outcome[rows]).max() and sigma not in settings.fixed:
            raise InputError(
                f"{role}: its equation fits all {who} exactly, so there is no error to estimate. Check that "
                f"the column varies among them, and that no term is {role} itself."
            )
        start.update(zip([*names, sigma], [*found.coefficients.tolist(), spread], strict=True))
        return terms @ found.coefficients

    predicted = fit(
        "wage", problem.seen, problem.log_wage, problem.indices[kernels.MEAN_WAGE], {}, SIGMA_WAGE
    )
    log_wage = np.where(problem.seen, problem.log_wage, np.where(problem.works, predicted, 0.0))
    wage = log_wage if problem.is_semilog else np.exp(log_wage)
    of_wage = {LINEAR: wage} | ({SQUARE: wage**2 / 2} if problem.options["supply"] == "quadratic" else {})
    fit("hours", problem.works, problem.hours, problem.indices[kernels.TASTE], of_wage, SIGMA_HOURS)
    return start


def preliminary_maximum(problem: Problem, settings: Settings) -> tuple[dict[str, float], list[Finding]]:
    """The maximum of the likelihood on few nodes, near which every consistent estimator lies.

    There can be a maximum on each side of ρ = 0, so both are searched unless [start] chooses.
    """
    settings.monitor.stage("Starting values")
    preliminary = settings.for_starting_values()
    start = least_squares_start(problem, settings) | dict(settings.start)

    def needed(values: dict[str, float], least: int) -> int:
        tolerance = _NODE_ERROR * problem.sample.size
        return enough_nodes(lambda count: problem.log_likelihoods(values, count), tolerance, least).nodes

    # Too few nodes give false maxima, at which the non-workers crowd around one of them.
    nodes = needed(start, FEWEST)
    free = Stage(lambda _: problem.likelihood(nodes))
    first = maximise([free], problem.sample, start, preliminary)
    while first.converged and (more := needed(first.values(), nodes)) > nodes:
        nodes = more
        first = maximise([free], problem.sample, first.values(), preliminary)
    near = first.values() if first.converged else start
    if RHO not in start or RHO in settings.fixed or RHO in settings.start:
        return near, []
    stages = [free._replace(held=[RHO], most_iterations=preliminary.max_iterations), free]
    side = maximise(stages, problem.sample, [near | {RHO: rho} for rho in (-0.8, 0.8)], preliminary.silent())
    maxima = [first, side, *side.rivals]
    inside = [found for found in maxima if found.converged and abs(found.values()[RHO]) < 0.995]
    if not inside:
        return start, []
    best = max(inside, key=lambda found: found.log_likelihood)
    findings = []
    for other in maxima:
        at, gap = other.values()[RHO], other.optimum.point.value - best.optimum.point.value
        if abs(at - best.values()[RHO]) > 0.2 and (
            gap > 0 or (other.converged and (other is first or gap > -5))
        ):
            findings.append(
                doubt(
                    "several-optima",
                    f"The likelihood has another maximum near {RHO} = {at:.2f}, about {abs(gap):.1f} "
                    f"{'higher' if gap > 0 else 'lower'}. The result leans on normal errors.",
                    f"Give {RHO} in [start] to see the other.",
                    [RHO],
                )
            )
    return best.values(), findings[:1]

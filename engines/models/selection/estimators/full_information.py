"""Both equations by maximum likelihood, with a search over ρ, where there can be several maxima."""

from contextlib import suppress

import numpy as np

from engines.errors import InputError
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Maximum
from engines.estimation.optimum import PRELIMINARY
from engines.estimation.settings import Settings
from engines.findings import Finding, doubt, note
from engines.models.selection.estimators.least_squares import TwoStep
from engines.models.selection.likelihood.problem import SelectionProblem
from engines.numerics.levels import Z_95

_RHO_GRID = (0.3, 0.6, 0.8, 0.93, 0.99)


def full_information(
    problem: SelectionProblem, settings: Settings, stage: str, is_first_stage: bool = False
) -> tuple[Maximum, list[Finding]]:
    """The highest maximum found, and a finding for each of the others."""
    rho, likelihood = problem.names.rho, problem.likelihood
    if all(parameter.name in settings.fixed for parameter in likelihood.parameters):
        return maximise(likelihood, problem.sample, {}, settings), []
    settings.monitor.stage(stage)
    preliminary = settings.for_starting_values().silent()
    plain = TwoStep.run(problem, preliminary.holding({problem.names.mills: 0.0})).values()
    starts = [plain] if rho in settings.fixed else _profile_maxima(problem, plain, preliminary)
    if rho not in settings.fixed and problem.names.sigma not in settings.fixed:
        # A shallow maximum can hide between grid points. The one that other software reports lies near two-step.
        with suppress(InputError):  # λ may be collinear with the terms, and a maximum still exist
            usual = TwoStep.run(problem, preliminary).values()
            usual[rho] = float(np.clip(usual[rho], -0.95, 0.95))
            starts += [usual] if min(abs(usual[rho] - start[rho]) for start in starts) > 0.3 else []
    # The user's start is one candidate; the others must not be drawn to the same maximum by it.
    if settings.start and rho not in settings.fixed:
        starts.insert(0, starts[0])
    best = maximise(likelihood, problem.sample, starts, settings)
    findings, seen = [], [best.values()[rho]]
    for other in best.rivals:
        at, rival = other.values()[rho], other.converged or other.log_likelihood > best.log_likelihood
        if best.converged and rival and min(abs(at - earlier) for earlier in seen) > 1e-3:
            seen.append(at)
            kind = "another maximum" if other.converged else "no maximum but a higher value"
            # A first stage is only a means, so a rival that a likelihood ratio rejects need not trouble the fit.
            is_rejected = best.optimum.point.value - other.optimum.point.value > Z_95**2 / 2
            findings.append(
                (note if is_first_stage and is_rejected else doubt)(
                    "several-optima",
                    f"The likelihood has {kind} at {rho} = {at:.3f} ({other.log_likelihood:.2f}, against "
                    f"{best.log_likelihood:.2f} at the reported {seen[0]:.3f}). The result leans on normal errors.",
                    "Check the outcome for skewness and outliers.",
                    [rho],
                )
            )
    return best, findings


def _profile_maxima(
    problem: SelectionProblem, plain: dict[str, float], settings: Settings
) -> list[dict[str, float]]:
    """The local maxima of the likelihood over a grid of ρ, highest first. Given ρ there is one maximum."""
    profile, fits = dict[float, float](), dict[float, dict[str, float]]()
    for sign in (1, -1):
        start = plain
        for rho in (0.0, *(sign * step for step in _RHO_GRID)):
            if rho not in fits:
                held = settings.holding({problem.names.rho: rho})
                fit = maximise(problem.likelihood, problem.sample, start, held, PRELIMINARY)
                profile[rho], fits[rho] = fit.log_likelihood, fit.values()
            start = fits[rho]
    grid = sorted(fits)
    beside = [-np.inf, *(profile[rho] for rho in grid), -np.inf]
    maxima = [rho for k, rho in enumerate(grid) if profile[rho] >= max(beside[k], beside[k + 2])]
    return [fits[rho] for rho in sorted(maxima, key=lambda rho: -profile[rho])]

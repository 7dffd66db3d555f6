"""Couples with missing wages, beside a plain JAX likelihood under scipy: `python -m benchmarks.missing_wages`.

xlogit cannot integrate over wages. Both sides get the same wage equations and the same draws, so they maximise the
same function. The peer is handed its log net incomes and orthonormal covariates, and its compilation is not timed.
"""

import os
import sys
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

import workbench
from benchmarks.timing import best_seconds, timed, verdict
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Floats
from engines.numerics.pool import serial_blas
from workbench.study.binding import Binding
from workbench.study.study import load_study

SPEED_TARGET = 20
STUDY = "dutch87-model2"


def peer(specification: Any, values: dict[str, float]) -> tuple[float, float]:
    """Its seconds, standard errors included, and its log-likelihood."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    utility, grid = specification.utility, specification.grid
    households = specification.households(values, specification.options["draws"])
    # Orthonormal covariates span the same model, and spare BFGS most of its steps.
    designs = [
        np.linalg.qr(term.design.matrix)[0] * np.sqrt(specification.sample.size) for term in utility.terms
    ]
    shape, ends = utility.shape(()), np.cumsum([design.shape[1] for design in designs])
    groups: dict[int, list[Any]] = {}
    for rows in households.blocks():
        c = np.log(households.net_income(rows, households.wages(rows)))
        groups.setdefault(c.shape[2], []).append((c, grid.chosen(rows), np.hstack(designs)[rows]))
    data = [
        [jnp.asarray(np.concatenate(part)) for part in zip(*blocks, strict=True)]
        for blocks in groups.values()
    ]
    term_of = np.repeat(np.arange(len(designs)), np.diff(ends, prepend=0))
    by_power = [jnp.asarray(shape[term_of] * (utility.power[term_of] == p)[:, None]) for p in range(3)]

    def minus_log_likelihood(coefficients: Any, data: Any) -> Any:
        total = 0.0
        for c, chosen, covariates in data:
            constant, linear, square = (((covariates * coefficients) @ part)[:, :, None] for part in by_power)
            log_chances = jax.nn.log_softmax(constant + c * (linear + square * c), axis=1)
            own = jnp.where(chosen[:, :, None], log_chances, 0.0).sum(axis=1)
            total += (jax.nn.logsumexp(own, axis=1) - jnp.log(c.shape[2])).sum()
        return -total

    with_gradient = jax.jit(jax.value_and_grad(minus_log_likelihood))

    def evaluate(coefficients: Floats) -> tuple[float, Floats]:
        value, gradient = with_gradient(coefficients, data)
        return float(value), np.asarray(gradient)

    def fit() -> float:
        found = minimize(evaluate, np.zeros(ends[-1]), jac=True, method="BFGS", options={"gtol": 1e-2})
        hessian = [(evaluate(found.x + step)[1] - found.jac) / 1e-6 for step in 1e-6 * np.eye(ends[-1])]
        np.linalg.inv(hessian)
        return -float(found.fun)

    evaluate(np.zeros(ends[-1]))
    log_likelihood, seconds = timed(fit)
    return seconds, log_likelihood


def main() -> int:
    warnings.simplefilter("ignore")
    first, study = workbench.fit(STUDY), load_study(STUDY).as_dict()
    values = first.parameters["estimate"].to_dict()
    study["fixed"] = {
        name: value for name, value in values.items() if name.startswith(("wage", "works", "errors"))
    }
    study["options"] = study["options"] | {"covariance": "hessian"}
    seconds = best_seconds(partial(workbench.fit, study))
    specification = getattr(Binding(load_study(study)).model, "specification")  # noqa: B009
    peer_seconds, log_likelihood = peer(specification, values)

    os.environ["WORKBENCH_THREADS"] = "1"
    family = specification.likelihood(values)
    objective = Objective(family.likelihood, specification.sample.weights, {}, Monitor())
    terms = specification.grid.size * sum(
        len(r) * family.households.wage_draws(r) for r in family.likelihood.blocks
    )
    with serial_blas():
        for with_hessian, text in ((False, "gradient"), (True, "Hessian")):
            work = partial(objective.evaluate, objective.position(values), with_hessian)
            print(f"with the {text}: {best_seconds(work, 5, time.process_time) / terms * 1e9:.2f} ns a term")
    gap, ratio = float(first.log_likelihood or np.nan) - log_likelihood, peer_seconds / seconds
    return verdict(
        {
            f"{seconds:.2f} s against {peer_seconds:.1f}: {ratio:.0f} times as fast (target {SPEED_TARGET})": ratio
            >= SPEED_TARGET,
            f"the log-likelihoods differ by {gap:+.4f}": abs(gap) < 0.05,
        }
    )


if __name__ == "__main__":
    sys.exit(main())

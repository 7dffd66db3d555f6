"""The likelihoods without draws, beside plain NumPy under scipy: `python -m benchmarks.reduced_forms`.

The workbench starts from a DataFrame, and finds standard errors and derived values. The peer has its arrays
ready, starts from zero or least squares, finds no errors, and is stopped within 0.05 of the maximum.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from benchmarks import family_data
from benchmarks.against_scipy import NEAR, on_one_thread, speed_check, timed_fit, timed_scipy
from benchmarks.plain import reduced_forms as plain
from benchmarks.plain.wage_hours import RHO_GRID
from benchmarks.timing import verdict

ROWS, COVARIATES = 50_000, 14
_PATIENCE = 120  # seconds


class Case(NamedTuple):
    study: dict[str, Any]
    frame: pd.DataFrame
    log_likelihood: Callable[[np.ndarray], float]
    start: np.ndarray


def survey_cases() -> dict[str, Case]:
    """Simulated people. Like a survey's, their covariates are correlated, and differ in mean and scale."""
    rng = np.random.default_rng(0)
    standard = 0.8 * rng.normal(size=(ROWS, COVARIATES)) + 0.6 * rng.normal(size=(ROWS, 1))
    x = np.column_stack([np.ones(ROWS), (standard + 2) * np.geomspace(0.3, 10, COVARIATES)])
    names, z = [f"x{k}" for k in range(COVARIATES)], x[:, :-3]
    shocks = rng.multivariate_normal(np.zeros(3), [[1, 0.5, -0.2], [0.5, 1, -0.4], [-0.2, -0.4, 1]], ROWS).T
    latent = 0.4 + standard @ np.linspace(-0.3, 0.3, COVARIATES) + shocks[1]
    works, hours = latent > 0, 20 * np.maximum(latent, 0)
    log_wage = 2 + standard[:, :-3] @ np.linspace(0.1, -0.1, COVARIATES - 3) + 0.5 * shocks[0]
    searching = 1.0 * (standard[:, :-3] @ np.linspace(-0.1, 0.2, COVARIATES - 3) + shocks[2] > 0.5)
    frame = pd.DataFrame(x[:, 1:], columns=names).assign(
        works=1.0 * works, hours=hours, wage=np.where(works, np.exp(log_wage), np.nan), searching=searching
    )
    wide, narrow = " + ".join(names), " + ".join(names[:-3])

    def study(
        model: str, columns: dict[str, str], equations: dict[str, str], **options: str
    ) -> dict[str, Any]:
        return {
            "model": model,
            "estimator": "ml",
            "columns": columns,
            "equations": equations,
            "options": options,
        }

    def least_squares(terms: np.ndarray, outcome: np.ndarray) -> tuple[np.ndarray, float]:
        coefficients = np.linalg.lstsq(terms, outcome)[0]
        return coefficients, np.log(np.std(outcome - terms @ coefficients))

    of_workers, of_others, seen = x[works], x[~works], (z[works], log_wage[works])
    (gamma, log_sigma), share = least_squares(*seen), least_squares(x, 2.5 * (works - 0.5))[0]
    return {
        "logit": Case(
            study("participation", {"works": "works"}, {"participation": wide}, link="logit"),
            frame,
            lambda p: plain.logit(p, x, works),
            np.zeros(x.shape[1]),
        ),
        "tobit": Case(
            study("tobit", {"hours": "hours"}, {"hours": wide}),
            frame,
            lambda p: plain.tobit(p, of_workers, hours[works], of_others),
            np.append(*least_squares(x, hours)),
        ),
        "selection": Case(
            study(
                "selection",
                {"works": "works", "outcome": "log(wage)"},
                {"participation": wide, "outcome": narrow},
            ),
            frame,
            lambda p: plain.selection(p, of_workers, *seen, of_others),
            np.concatenate([share, gamma, [log_sigma, 0.0]]),
        ),
        "search-decision": Case(
            study(
                "search-decision",
                {"wage": "wage", "employed": "works", "searching": "searching"},
                {"wage": narrow, "employed": wide, "search": narrow},
            ),
            frame,
            lambda p: plain.search_decision(p, [z, x, z], log_wage, works, searching),
            np.concatenate(
                [gamma, share, least_squares(z, 2.5 * (searching - 0.5))[0], [log_sigma, 0, 0, 0]]
            ),
        ),
    }


def family_case() -> Case:
    """The family benchmark's couples, without random tastes."""
    frame, study = family_data.couples(), family_data.study()
    study |= {"estimator": "ml", "options": study["options"] | {"random": []}}
    long = family_data.long_form(frame)
    terms = long["X"].reshape(len(frame), -1, long["X"].shape[1])
    chosen = long["y"].reshape(len(frame), -1).argmax(axis=1)
    return Case(study, frame, lambda p: plain.conditional_logit(p, terms, chosen), np.zeros(terms.shape[2]))


def over_rho(case: Case) -> float:
    """The seconds that scipy takes over the workbench's grid of ρ, which guards against a false maximum."""

    def at(rho: float, near: np.ndarray) -> np.ndarray:
        def loss(p: np.ndarray) -> float:
            return -case.log_likelihood(np.append(p, np.arctanh(rho))) / ROWS

        return optimize.minimize(loss, near, method="BFGS", tol=1e-3).x

    def profile() -> None:
        centre = at(0.0, case.start[:-1])
        for sign in (1, -1):
            near = centre
            for rho in RHO_GRID:
                near = at(sign * rho, near)

    return on_one_thread(profile)[1]


def main() -> int:
    checks: dict[str, bool] = {}
    for name, case in (survey_cases() | {"discrete-choice": family_case()}).items():
        result, seconds = timed_fit(case.study, case.frame, repeats=5)
        goal, criterion = result.log_likelihood, case.log_likelihood
        reached, peer_seconds = timed_scipy(criterion, criterion, case.start, goal, _PATIENCE)
        if name == "selection":
            print(f"From one start, with no grid of ρ, the peer's selection takes {peer_seconds:.3g} s.")
            peer_seconds += over_rho(case)
        checks |= speed_check(f"{name}, {len(case.frame):,} rows", seconds, peer_seconds)
        agree = result.converged and abs(goal - reached) < NEAR
        checks[f"{name}: log-likelihoods {goal:.3f} and {reached:.3f}"] = agree
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())

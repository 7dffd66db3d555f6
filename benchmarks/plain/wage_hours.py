"""The criteria of `wage-hours` in plain NumPy, as one would write them for scipy.optimize.

The parameters are taste and income, a_w, a_ww, η, ln σ_ε and ln σᵤ. The errors are uncorrelated.
Scores are in the two σ themselves: with instruments held fixed, the scale changes the equations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

Array = np.ndarray
RHO_GRID = (0.3, 0.6, 0.8, 0.93, 0.99)  # as in the workbench's first stage
_LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)


def maximiser(criterion: Callable[[Array], float], start: Array) -> Array:
    """BFGS with numerical derivatives. The criterion is a mean, for which scipy's tolerance is meant."""
    return optimize.minimize(
        lambda x: -np.nan_to_num(criterion(x), nan=-1e10, neginf=-1e10), start, method="BFGS"
    ).x


@dataclass
class Plain:
    hours: Array
    wage: Array
    x: Array  # tastes and income
    z: Array

    def __post_init__(self) -> None:
        self.works, self.non_workers = self.hours > 0, self.hours == 0
        w = self.wage[self.works]
        self.log_wage, self.terms = np.log(w), np.column_stack([self.x[self.works], w, w * w / 2])

    def split(self, p: Array) -> tuple[Array, Array, float, float]:
        count = self.terms.shape[1]
        return p[:count], p[count:-2], np.exp(p[-2]), np.exp(p[-1])

    def start(self) -> Array:
        fits = [
            (np.linalg.lstsq(terms, outcome)[0], terms, outcome)
            for terms, outcome in ((self.terms, self.hours[self.works]), (self.z[self.works], self.log_wage))
        ]
        return np.concatenate([fits[0][0], fits[1][0], [np.log(np.std(y - t @ b)) for b, t, y in fits]])

    def errors(self, p: Array) -> tuple[Array, Array]:
        alpha, eta, sigma, sigma_wage = self.split(p)
        return (self.hours[self.works] - self.terms @ alpha) / sigma, (
            self.log_wage - self.z[self.works] @ eta
        ) / sigma_wage

    def log_density(self, p: Array) -> float:
        e, u = self.errors(p)
        return np.sum(-(e * e + u * u) / 2 - self.log_wage) - len(e) * (p[-2] + p[-1] + 2 * _LOG_SQRT_2PI)

    def argument(self, p: Array, v: Array, rows: Array | slice) -> tuple[Array, Array]:
        alpha, eta, sigma, sigma_wage = self.split(p)
        w = np.exp((self.z[rows] @ eta)[:, None] + sigma_wage * v)
        return -((self.x[rows] @ alpha[:-2])[:, None] + w * (alpha[-2] + alpha[-1] / 2 * w)) / sigma, w

    def k_and_m(self, p: Array, v: Array) -> tuple[Array, Array]:
        alpha, _, sigma, _ = self.split(p)
        a, w = self.argument(p, v, slice(None))
        pdf = -np.exp(-a * a / 2 - _LOG_SQRT_2PI) / sigma
        in_wage = pdf * w * (alpha[-2] + alpha[-1] * w)
        return special.ndtr(a).mean(axis=1), np.column_stack(
            [
                self.x * pdf.mean(axis=1)[:, None],
                (pdf * w).mean(axis=1),
                (pdf * w * w).mean(axis=1) / 2,
                self.z * in_wage.mean(axis=1)[:, None],
                (pdf * a).mean(axis=1),
                (in_wage * v).mean(axis=1),
            ]
        )

    def workers_score(self, p: Array) -> Array:
        (e, u), (_, _, sigma, sigma_wage) = self.errors(p), self.split(p)
        spreads = [np.sum(e * e - 1) / sigma, np.sum(u * u - 1) / sigma_wage]
        return np.concatenate([e @ self.terms / sigma, u @ self.z[self.works] / sigma_wage, spreads])

    def ml(self, points: Array, weights: Array) -> Array:
        """With each non-worker's draws as the points, this is sml."""

        def criterion(p: Array) -> float:
            chance = special.ndtr(self.argument(p, points, self.non_workers)[0]) @ weights
            return (self.log_density(p) + np.log(chance).sum()) / len(self.hours)

        return maximiser(criterion, self.start())

    def mss3(self, draws: Array) -> Array:
        def criterion(p: Array) -> float:
            k = special.ndtr(self.argument(p, draws, slice(None))[0]).mean(axis=1)
            return (self.log_density(p) + k.sum()) / len(self.hours)

        return maximiser(criterion, self.start())

    def second_round(
        self, method: str, first: Array, draws: Array, instrument_draws: Array, guard: float
    ) -> Array:
        k, m = self.k_and_m(first, instrument_draws)
        k = np.clip(k, guard, 1 - guard)
        instruments = m / (k * (1 - k))[:, None]

        def equations(p: Array) -> Array:
            if method == "mss1":
                k = special.ndtr(self.argument(p, draws[self.non_workers], self.non_workers)[0]).mean(axis=1)
                return (1 - k) @ instruments[self.non_workers] + self.workers_score(p)
            k, m = self.k_and_m(p, draws)
            return (self.non_workers - k) @ instruments + self.workers_score(p) + m.sum(axis=0)

        return optimize.root(equations, first).x

    def predicted_wage(self, covariates: Array, searches_rho: bool) -> Array:
        """The selection likelihood can have several maxima in ρ, and from ρ = 0 BFGS may find a lower one."""
        start = self.start()
        alpha, eta, _, _ = self.split(start)
        count = covariates.shape[1]

        def selection(q: Array) -> float:
            index, rho = covariates @ q[:count], np.tanh(q[-1])
            u = (self.log_wage - self.z[self.works] @ q[count:-2]) / np.exp(q[-2])
            workers = (
                special.log_ndtr((index[self.works] + rho * u) / np.sqrt(1 - rho**2)) - u * u / 2 - q[-2]
            )
            return (workers.sum() + special.log_ndtr(-index[self.non_workers]).sum()) / len(index)

        def held(near: Array, rho: float) -> Array:
            return np.append(
                maximiser(lambda q: selection(np.append(q, np.arctanh(rho))), near[:-1]), np.arctanh(rho)
            )

        first = np.concatenate([np.zeros(count), eta, [start[-1], 0.0]])
        if searches_rho:
            profile = [held(first, 0.0)]
            for sign in (1, -1):
                near = profile[0]
                for rho in RHO_GRID:
                    profile.append(near := held(near, sign * rho))
            first = max(profile, key=selection)
        first = maximiser(selection, first)
        w = np.exp(self.z[self.non_workers] @ first[count:-2])
        their_terms = np.column_stack([self.x[self.non_workers], w, w * w / 2])

        def tobit(q: Array) -> float:
            e = (self.hours[self.works] - self.terms @ q[:-1]) / np.exp(q[-1])
            non_workers = special.log_ndtr(-their_terms @ q[:-1] / np.exp(q[-1]))
            return (np.sum(-e * e / 2 - q[-1]) + non_workers.sum()) / len(self.hours)

        second = maximiser(tobit, np.append(alpha, start[-2]))
        return np.concatenate([second[:-1], first[count:-2], second[-1:], first[-2:-1]])

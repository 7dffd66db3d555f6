"""The `job-search` likelihood in plain NumPy, from the equations as printed. It shares no code with the engine.

Arrays run over rows, offer rates and tastes, and then over grid points or wages.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from benchmarks.plain.job_offers import SQRT_2PI, Hausman, legendre

Array = np.ndarray
_RANGE = 7.0


def lognormal(x: Array, mean: Array, sigma: float) -> Array:
    return np.exp(-0.5 * ((np.log(x) - mean) / sigma) ** 2) / (SQRT_2PI * sigma * x)


@dataclass(frozen=True)
class Searchers:
    """Each array has a row for each person, and broadcasts against the tastes."""

    preferences: Hausman
    log_wage: Array
    income: Array
    benefit: Array
    sigma_wage: float
    discount: float
    grid: Array | None  # None for chosen hours
    chances: Array | None

    def unemployed(self, taste: Array) -> Array:
        return self.preferences.utility(0.0, self.benefit + self.income, taste)

    def hours_at(self, wage: Array, taste: Array) -> Array:
        return taste + self.preferences.beta * self.income + self.preferences.gamma * wage

    def indirect(self, wage: Array, hours: Array) -> Array:
        return -np.log(self.preferences.gamma - self.preferences.beta * hours) - self.preferences.beta * wage

    def terms(self, level: Array, taste: Array) -> tuple[Array, Array, Array, Array]:
        """At a reservation wage or utility: its utility, that utility's slope, the expected gain, and Pr(accept)."""
        beta, gamma, sigma = self.preferences.beta, self.preferences.gamma, self.sigma_wage
        if self.grid is None or self.chances is None:
            z = (np.log(np.maximum(level, 1e-300)) - self.log_wage) / sigma
            low, hours = np.clip(z, -_RANGE, 30)[..., None], self.hours_at(level, taste)
            width = np.hypot(np.maximum(low, 0), _RANGE) - low
            nodes = low + width * legendre(24)[0]
            wages, utility = np.exp(self.log_wage[..., None] + sigma * nodes), self.indirect(level, hours)
            better = (
                self.indirect(wages, hours[..., None] + gamma * np.maximum(wages - level[..., None], 0))
                - utility[..., None]
            )
            gain = (width * better * np.exp(-(nodes**2) / 2)) @ legendre(24)[1] / SQRT_2PI
            return utility, beta**2 * hours / (gamma - beta * hours), gain, special.ndtr(-z)
        needed = self.preferences.wage_for(
            self.grid, level[..., None], taste[..., None], self.income[..., None]
        )
        y = (self.log_wage[..., None] - np.log(np.maximum(needed, 1e-300))) / sigma
        tail = special.ndtr(y)
        excess = np.exp(self.log_wage[..., None] + sigma**2 / 2) * special.ndtr(y + sigma) - needed * tail
        gain = excess @ (self.chances * beta**2 * self.grid / (gamma - beta * self.grid))
        return level, np.ones(1), gain, tail @ self.chances

    def reservation(self, taste: Array, rate: Array) -> tuple[Array, Array]:
        """The reservation wage or utility by Newton's method, and the hazard."""
        lowest = -self.hours_at(np.zeros(1), taste) / self.preferences.gamma if self.grid is None else -np.inf
        level = (
            np.maximum(lowest, 0) + np.exp(self.log_wage) if self.grid is None else self.unemployed(taste)
        ) + 0 * rate
        for _ in range(100):
            utility, slope, gain, accepts = self.terms(level, taste)
            step = (self.unemployed(taste) + rate / self.discount * gain - utility) / (
                1 + rate / self.discount * accepts
            )
            level = np.maximum(level + step / slope, (level + lowest) / 2)
            if not np.max(np.abs(step)) > 1e-8 * self.preferences.beta**2 + 1e-14:
                break
        return level, rate * accepts

    def highest_rate(self, wage: Array, hours: Array, taste: Array) -> Array:
        """The offer rate up to which a job is accepted."""
        if self.grid is None:
            wage = np.maximum(wage, wage - self.hours_at(wage, taste) / self.preferences.gamma)
        level = (
            wage if self.grid is None else self.preferences.utility(hours, wage * hours + self.income, taste)
        )
        utility, _, gain, _ = self.terms(level, taste)
        return self.discount * (utility - self.unemployed(taste)) / np.maximum(gain, 1e-200)


def _crossing(is_inside: Callable[[Array], Array], inside: Array, outside: Array) -> Array:
    for _ in range(36):
        middle = (inside + outside) / 2
        found = is_inside(middle)
        inside, outside = np.where(found, middle, inside), np.where(found, outside, middle)
    return inside


def log_likelihoods(
    spells: Mapping[str, Array],
    people: Searchers,
    taste: Array,
    log_rate: Array,
    sigmas: tuple[float, float, float],
    nodes: tuple[int, int],
) -> Array:
    """By row, for spells that all have an observed job or all lack one. `sigmas` are of tastes, rates and hours."""
    (sigma_taste, sigma_rate, sigma_hours), (wage, hours) = sigmas, (spells["wage"], spells["hours"])

    def integral(
        low: Array, high: Array, upper: Callable[[Array], Array], chance: Callable[..., Array]
    ) -> Array:
        z = low + (high - low) * legendre(nodes[0])[0]
        weight, tastes, rate = (
            (high - low) * legendre(nodes[0])[1] * np.exp(-(z**2) / 2) / SQRT_2PI,
            taste + sigma_taste * z,
            np.exp(log_rate),
        )
        if sigma_rate:
            last = np.minimum((np.log(np.maximum(upper(tastes), 1e-300)) - log_rate) / sigma_rate, 5.5)
            width = last + np.hypot(np.minimum(last, 0), 5.5)
            q = last - width * legendre(nodes[1])[0][:, None]
            weight = weight * width * legendre(nodes[1])[1][:, None] * np.exp(-(q**2) / 2) / SQRT_2PI
            rate = rate * np.exp(sigma_rate * np.maximum(q, -30))
        return np.sum(
            weight * chance(tastes, rate, np.maximum(people.reservation(tastes, rate)[1], 1e-200)),
            axis=(-2, -1),
        )

    def spell(tastes: Array, rate: Array, hazard: Array) -> Array:
        width = np.nan_to_num(spells["duration_upper"] - spells["duration"])
        leaves = np.where(width > 0, -np.expm1(-hazard * width), hazard)
        return np.exp(-hazard * spells["duration"]) * np.where(spells["ended"] == 1, leaves, 1.0)

    def job(tastes: Array, rate: Array, hazard: Array) -> Array:
        if people.grid is None or people.chances is None:
            of_hours = lognormal(
                hours, np.log(np.maximum(people.hours_at(wage, tastes), 1e-300)), sigma_hours
            )
        else:
            of_hours = people.chances[np.searchsorted(people.grid, hours)]
        return (
            spell(tastes, rate, hazard)
            / hazard
            * rate
            * lognormal(wage, people.log_wage, people.sigma_wage)
            * of_hours
        )

    def without_job(tastes: Array, rate: Array, hazard: Array) -> Array:
        return np.array([spell(tastes, rate, hazard), np.exp(-hazard * spells["elapsed"])])

    edge = np.full(taste.shape, _RANGE)
    alone, sampled = integral(-edge, edge, lambda tastes: np.full(tastes.shape, np.inf), without_job)
    if np.isnan(wage).all():
        return np.log(alone / sampled)

    def accepts(z: Array) -> Array:
        return people.highest_rate(wage, hours, taste + sigma_taste * z) > (
            0.0 if sigma_rate else np.exp(log_rate)
        )

    scan = np.linspace(-_RANGE, _RANGE, nodes[0])
    readiest = scan[
        np.argmax(people.highest_rate(wage, hours, taste + sigma_taste * scan), axis=2, keepdims=True)
    ]
    low, high = (_crossing(accepts, readiest, side) for side in (-edge, edge))
    return np.log(integral(low, high, lambda tastes: people.highest_rate(wage, hours, tastes), job) / sampled)

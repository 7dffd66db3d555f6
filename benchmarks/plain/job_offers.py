"""The `job-offers` likelihood in plain NumPy, from Hausman's utility as printed. It shares no code with the engine."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

SQRT_2PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Hausman:
    beta: float
    gamma: float

    def utility(self, hours: np.ndarray | float, income: np.ndarray, taste: np.ndarray) -> np.ndarray:
        d = self.gamma - self.beta * hours
        return -np.log(d) - self.beta * (hours - taste - self.beta * income) / d

    def wage_for(
        self, hours: np.ndarray, utility: np.ndarray, taste: np.ndarray, other: np.ndarray
    ) -> np.ndarray:
        d = self.gamma - self.beta * hours
        return ((d * (utility + np.log(d)) + self.beta * (hours - taste)) / self.beta**2 - other) / hours


@cache
def legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = special.roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def log_likelihoods(
    hours: np.ndarray,
    wage: np.ndarray,
    income: np.ndarray,
    taste: np.ndarray,
    log_wage: np.ndarray,
    rate: np.ndarray,
    preferences: Hausman,
    sigma_taste: float,
    sigma_wage: float,
    grid: np.ndarray,
    chances: np.ndarray,
    nodes: int,
) -> np.ndarray:
    """By row. Hours are 0 or on the grid; `log_wage` is rows × grid."""
    works, rows = hours > 0, np.arange(len(hours))
    earned = np.where(works, wage * hours, 0.0) + income
    # The gain from working is linear in the taste, so two points give its root.
    at_0, at_1 = (
        preferences.utility(hours, earned, s) - preferences.utility(0.0, income, s)
        for s in (taste, taste + 1)
    )
    low = np.where(works, np.maximum(at_0 / np.where(works, at_0 - at_1, 1.0) / sigma_taste, -6.5), -6.5)
    width = np.hypot(np.maximum(low, 0), 6.5) - low
    z = low[:, None] + width[:, None] * legendre(nodes)[0]
    tastes = taste[:, None] + sigma_taste * z
    level = preferences.utility(hours[:, None], earned[:, None], tastes)
    needed = preferences.wage_for(grid, level[..., None], tastes[..., None], income[:, None, None])
    beaten = special.ndtr((log_wage[:, None] - np.log(np.maximum(needed, 1e-300))) / sigma_wage) @ chances
    integral = width * (np.exp(-rate[:, None] * beaten - z**2 / 2) @ legendre(nodes)[1]) / SQRT_2PI
    point, paid = np.searchsorted(grid, hours), np.where(works, wage, 1.0)
    density = np.exp(-0.5 * ((np.log(paid) - log_wage[rows, point]) / sigma_wage) ** 2) / (
        SQRT_2PI * sigma_wage * paid
    )
    return np.log(integral * np.where(works, rate * chances[point] * density, 1.0))

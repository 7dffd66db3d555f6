"""The likelihoods that need no draws. Each takes its parameters as one vector, with ln σ and artanh ρ."""

import numpy as np
from scipy import special

Array = np.ndarray
_LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)


def logit(p: Array, x: Array, works: Array) -> float:
    return special.log_expit((2 * works - 1) * (x @ p)).sum()


def tobit(p: Array, x_workers: Array, hours: Array, x_others: Array) -> float:
    beta, sigma = p[:-1], np.exp(p[-1])
    workers = -0.5 * ((hours - x_workers @ beta) / sigma) ** 2 - p[-1] - _LOG_SQRT_2PI
    return workers.sum() + special.log_ndtr(-(x_others @ beta) / sigma).sum()


def selection(p: Array, x_workers: Array, z: Array, outcome: Array, x_others: Array) -> float:
    (pi, gamma), rho = np.split(p[:-2], [x_others.shape[1]]), np.tanh(p[-1])
    u = (outcome - z @ gamma) / np.exp(p[-2])
    workers = special.log_ndtr((x_workers @ pi + rho * u) / np.sqrt(1 - rho**2)) - u * u / 2
    return workers.sum() - len(u) * (p[-2] + _LOG_SQRT_2PI) + special.log_ndtr(-(x_others @ pi)).sum()


def conditional_logit(p: Array, terms: Array, chosen: Array) -> float:
    """`terms` is people × points × coefficients, and `chosen` each person's point."""
    utility = (terms.reshape(-1, len(p)) @ p).reshape(terms.shape[:2])
    utility -= utility.max(axis=1, keepdims=True)
    return (utility[np.arange(len(chosen)), chosen] - np.log(np.exp(utility).sum(axis=1))).sum()


def search_decision(
    p: Array, designs: list[Array], log_wage: Array, employed: Array, searching: Array
) -> float:
    """The designs are those of the wage, employment and search. Everyone employed has a wage."""
    parts = np.split(p[:-4], np.cumsum([design.shape[1] for design in designs])[:-1])
    mean, work, search = (design @ part for design, part in zip(designs, parts, strict=True))
    (with_work, with_search, rho), sign = np.tanh(p[-3:]), 2 * searching - 1
    v = ((log_wage - mean) / np.exp(p[-4]))[employed]
    left = np.sqrt(1 - with_work**2), np.sqrt(1 - with_search**2)
    in_work = _both(
        (work[employed] + with_work * v) / left[0],
        sign[employed] * (search[employed] + with_search * v) / left[1],
        sign[employed] * (rho - with_work * with_search) / (left[0] * left[1]),
    )
    not_employed = _both(-work[~employed], (sign * search)[~employed], -sign[~employed] * rho)
    density = -v * v / 2 - p[-4] - _LOG_SQRT_2PI - log_wage[employed]
    return (density + np.log(in_work)).sum() + np.log(not_employed).sum()


def _both(x: Array, y: Array, rho: Array) -> Array:
    """The bivariate normal distribution function (Owen 1956)."""
    spread = np.sqrt(1 - rho**2)
    corners = special.owens_t(x, (y / x - rho) / spread) + special.owens_t(y, (x / y - rho) / spread)
    return 0.5 * (special.ndtr(x) + special.ndtr(y) - (x * y < 0)) - corners

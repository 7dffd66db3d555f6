"""Each row's density or probability, with its slopes and curvatures in the indices, where those are not empty.

Desired hours are h* = H(w) + σ·(ρ·v + s·e) and the wage is ln w = z'η + σᵤ·v, with v and e standard normal,
s = √(1 − ρ²), and H(w) = taste + a_w·f + a_ww·f²/2. Here f is w, or ln w if `is_semilog`.
Given v, the e at which desired hours are h is

    e(h, v) = c·(h − H(w)) − r·v,    c = 1/(σ·s),    r = ρ/s
"""

import math
from typing import Any, NamedTuple

import numpy as np

from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.vector_math import fast_exp
from engines.numerics.vector_normal import tail_ratio

# Taste includes the effect of income.
TASTE, LINEAR, SQUARE, MEAN_WAGE, SIGMA_HOURS, SIGMA_WAGE, RHO = range(7)
INDICES = 7


class Indices(NamedTuple):
    """The same by name, as numbers or as arrays."""

    taste: Any
    linear: Any
    square: Any
    mean_wage: Any
    sigma: Any
    sigma_wage: Any
    rho: Any

    def given_wage(self, v: Floats, is_semilog: bool) -> tuple[Floats, Floats, Floats]:
        """ln w, and the mean and the deviation of h* at that wage."""
        log_wage = self.mean_wage + self.sigma_wage * v
        f = log_wage if is_semilog else np.exp(log_wage)
        mean = self.taste + f * (self.linear + self.square * f / 2) + self.rho * self.sigma * v
        return log_wage, mean, self.sigma * np.sqrt(1 - self.rho**2)


@scalar
def _errors(index: Floats) -> tuple[float, float, float, float, float, float]:
    """σ, σᵤ, ρ, s, c and r, which all rows share."""
    sigma, rho = index[SIGMA_HOURS, 0], index[RHO, 0]
    s = math.sqrt(1.0 - rho * rho)
    return sigma, index[SIGMA_WAGE, 0], rho, s, 1.0 / (sigma * s), rho / s


@kernel
def seen_workers(
    chosen: Bools,
    hours: Floats,
    log_wage: Floats,
    is_semilog: bool,
    index: Floats,
    value: Floats,
    slope: Floats,
    curvature: Floats,
) -> None:
    """ln g* = ln[c·φ(e(h, v))] + ln[φ(v)/(σᵤ·w)], where the observed wage gives v."""
    sigma, sigma_wage, rho, s, c, r = _errors(index)
    s2 = s * s
    constant = math.log(c / sigma_wage) - 2.0 * LOG_SQRT_2PI
    e_in = np.empty(INDICES)  # the slopes of e
    for i in range(len(hours)):
        if not chosen[i]:
            continue
        f = log_wage[i] if is_semilog else fast_exp(log_wage[i])
        v = (log_wage[i] - index[MEAN_WAGE, i]) / sigma_wage
        gap = c * (hours[i] - index[TASTE, i] - f * (index[LINEAR, i] + 0.5 * index[SQUARE, i] * f))
        e = gap - r * v
        e_in[TASTE], e_in[LINEAR], e_in[SQUARE] = -c, -c * f, -0.5 * c * f * f
        e_in[MEAN_WAGE], e_in[SIGMA_WAGE] = r / sigma_wage, r * v / sigma_wage
        e_in[SIGMA_HOURS], e_in[RHO] = -gap / sigma, (gap * rho - v / s) / s2

        value[i] = constant - 0.5 * (e * e + v * v) - log_wage[i]
        if len(slope) == 0:
            continue
        for j in range(INDICES):
            slope[j, i] = -e * e_in[j]
        if len(curvature):
            for j in range(INDICES):
                for k in range(j + 1):
                    curvature[j, k, i] = -e_in[j] * e_in[k]
            _add_curvature_of_scale(slope[:, i], MEAN_WAGE, sigma, rho, curvature[:, :, i])
            curvature[RHO, MEAN_WAGE, i] -= e / (s2 * s * sigma_wage)
            curvature[RHO, SIGMA_WAGE, i] -= e * v / (s2 * s * sigma_wage)
            curvature[MEAN_WAGE, MEAN_WAGE, i] -= 1.0 / sigma_wage**2
            curvature[SIGMA_WAGE, MEAN_WAGE, i] += (e * r - 2.0 * v) / sigma_wage**2
            curvature[SIGMA_WAGE, SIGMA_WAGE, i] += (1.0 + v * (2.0 * e * r - 3.0 * v)) / sigma_wage**2
        slope[MEAN_WAGE, i] += v / sigma_wage
        slope[SIGMA_WAGE, i] += (v * v - 1.0) / sigma_wage
        _add_log_scale(sigma, rho, i, slope, curvature)


@kernel
def over_wages(
    chosen: Bools,
    hours: Floats,
    points: Floats,
    weights: Floats,
    is_semilog: bool,
    in_logs: bool,
    index: Floats,
    value: Floats,
    slope: Floats,
    curvature: Floats,
) -> None:
    """Σ weight·Φ(e(0, v)) over the points v, the chance of not working; or its log.

    At positive hours, which need `in_logs`, it is their density Σ weight·c·φ(e(h, v)).
    `points` has one row for everyone (quadrature) or one each (draws).
    """
    sigma, sigma_wage, rho, s, c, r = _errors(index)
    s2 = s * s
    count = len(weights)
    f, e, first, second = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    e_in = np.empty((INDICES, count))
    e_in[TASTE, :] = -c
    for i in range(len(hours)):
        if not chosen[i]:
            continue
        v = points[i if len(points) > 1 else 0]
        level, linear, square = hours[i] - index[TASTE, i], index[LINEAR, i], index[SQUARE, i]
        mean_wage, works = index[MEAN_WAGE, i], hours[i] > 0.0
        for n in range(count):
            log_wage = mean_wage + sigma_wage * v[n]
            f[n] = log_wage if is_semilog else fast_exp(log_wage)
            e[n] = c * (level - f[n] * (linear + 0.5 * square * f[n])) - r * v[n]

        lift = 0.0
        total = _terms(e, weights, works, lift, first, second)
        if in_logs and total < 1e-200:
            lift = 0.5 * np.min(np.abs(e)) ** 2
            total = _terms(e, weights, works, lift, first, second)
        value[i] = math.log(total * (c if works else 1.0)) - lift if in_logs else total
        if len(slope) == 0:
            continue

        for n in range(count):
            gap = e[n] + r * v[n]
            in_log_wage = -c * (linear if is_semilog else f[n] * (linear + square * f[n]))
            e_in[LINEAR, n], e_in[SQUARE, n] = -c * f[n], -0.5 * c * f[n] * f[n]
            e_in[MEAN_WAGE, n], e_in[SIGMA_WAGE, n] = in_log_wage, in_log_wage * v[n]
            e_in[SIGMA_HOURS, n], e_in[RHO, n] = (
                gap * (-1.0 / sigma),
                gap * (rho / s2) - v[n] * (1.0 / (s * s2)),
            )
        for j in range(INDICES):
            part = 0.0
            for n in range(count):
                part += first[n] * e_in[j, n]
            slope[j, i] = part
        if len(curvature):
            hessian = curvature[:, :, i]
            _outer_sums(second, e_in, hessian)
            _add_curvature_of_scale(slope[:, i], RHO, sigma, rho, hessian)
            _add_curvature_of_wage(first, v, f, is_semilog, -c, linear, square, hessian)

        if in_logs:
            _take_log(1.0 / total, i, slope, curvature)
        if works:
            _add_log_scale(sigma, rho, i, slope, curvature)


@kernel
def count_non_workers(
    wage_draws: Floats, hours_draws: Floats, is_semilog: bool, index: Floats, value: Floats, slope: Floats
) -> None:
    """The frequency simulator: k is the share of draws with h* ≤ 0, and m = −mean of 1[h* > 0]·∂ln g*(h*, w).

    k has no derivative, but this m is unbiased for that of P, because 1 − P = ∫∫ 1[h > 0]·g*.
    """
    sigma, sigma_wage, rho, s, c, r = _errors(index)
    count = wage_draws.shape[1]
    for i in range(len(value)):
        workers = e_1 = e_f = e_ff = v_1 = e_e = e_v = v_v = 0.0  # sums over the draws that work
        for n in range(count):
            v, e = wage_draws[i, n], hours_draws[i, n]
            log_wage = index[MEAN_WAGE, i] + sigma_wage * v
            f = log_wage if is_semilog else fast_exp(log_wage)
            desired = index[TASTE, i] + f * (index[LINEAR, i] + 0.5 * index[SQUARE, i] * f)
            works = 1.0 if desired + sigma * (rho * v + s * e) > 0.0 else 0.0
            v, e = works * v, works * e
            workers, e_1, e_f, e_ff = workers + works, e_1 + e, e_f + e * f, e_ff + e * f * f
            v_1, e_e, e_v, v_v = v_1 + v, e_e + e * e, e_v + e * v, v_v + v * v
        value[i] = 1.0 - workers / count
        slope[TASTE, i] = -c * e_1 / count
        slope[LINEAR, i] = -c * e_f / count
        slope[SQUARE, i] = -0.5 * c * e_ff / count
        slope[MEAN_WAGE, i] = (r * e_1 - v_1) / (sigma_wage * count)
        slope[SIGMA_WAGE, i] = (workers + r * e_v - v_v) / (sigma_wage * count)
        slope[SIGMA_HOURS, i] = (workers - r * e_v - e_e) / (sigma * count)
        slope[RHO, i] = (r * (e_e - workers) - e_v) / (s * count)


@helper
def _terms(e: Floats, weights: Floats, works: bool, lift: float, first: Floats, second: Floats) -> float:
    """Σ weight·Φ(e), or Σ weight·φ(e) if `works`, and each term's derivatives in e; all times exp(lift)."""
    total = 0.0
    for n in range(len(e)):
        density = weights[n] * fast_exp(lift - 0.5 * e[n] * e[n] - LOG_SQRT_2PI)
        tail = density * tail_ratio(e[n])
        total += density if works else tail if e[n] < 0.0 else weights[n] - tail
        first[n] = -e[n] * density if works else density
        second[n] = (e[n] * e[n] - 1.0 if works else -e[n]) * density
    return total


@helper
def _outer_sums(second: Floats, e_in: Floats, hessian: Floats) -> None:
    for j in range(INDICES):
        for k in range(j + 1):
            part = 0.0
            for n in range(len(second)):
                part += second[n] * e_in[j, n] * e_in[k, n]
            hessian[j, k] = part


@helper
def _add_curvature_of_scale(slope: Floats, scaled: int, sigma: float, rho: float, hessian: Floats) -> None:
    """The curvature of e through c and r. The slopes of e in the first `scaled` indices are multiples of c."""
    s2 = 1.0 - rho * rho
    for j in range(scaled):
        if j != SIGMA_HOURS:
            hessian[max(j, SIGMA_HOURS), min(j, SIGMA_HOURS)] -= slope[j] / sigma
            hessian[RHO, j] += slope[j] * rho / s2
    hessian[SIGMA_HOURS, SIGMA_HOURS] -= 2.0 * slope[SIGMA_HOURS] / sigma
    hessian[RHO, SIGMA_HOURS] += slope[SIGMA_HOURS] * rho / s2
    hessian[RHO, RHO] += (3.0 * rho * slope[RHO] - sigma * slope[SIGMA_HOURS]) / s2


@helper
def _add_curvature_of_wage(
    first: Floats,
    v: Floats,
    f: Floats,
    is_semilog: bool,
    e_in_hours: float,
    linear: float,
    square: float,
    hessian: Floats,
) -> None:
    """The curvature of e through H, whose wage moves with z'η and σᵤ."""
    f0 = f1 = f2 = q0 = q1 = q2 = 0.0  # Σ first·vᵖ times the slopes of f and of f²/2 in ln w
    for n in range(len(v)):
        of_f = e_in_hours * first[n] * (1.0 if is_semilog else f[n])
        of_square = of_f * f[n]
        f0, f1, f2 = f0 + of_f, f1 + of_f * v[n], f2 + of_f * v[n] * v[n]
        q0, q1, q2 = q0 + of_square, q1 + of_square * v[n], q2 + of_square * v[n] * v[n]
    hessian[MEAN_WAGE, LINEAR] += f0
    hessian[SIGMA_WAGE, LINEAR] += f1
    hessian[MEAN_WAGE, SQUARE] += q0
    hessian[SIGMA_WAGE, SQUARE] += q1
    if not is_semilog:
        hessian[MEAN_WAGE, MEAN_WAGE] += linear * f0 + 2.0 * square * q0
        hessian[SIGMA_WAGE, MEAN_WAGE] += linear * f1 + 2.0 * square * q1
        hessian[SIGMA_WAGE, SIGMA_WAGE] += linear * f2 + 2.0 * square * q2


@helper
def _take_log(inverse: float, i: int, slope: Floats, curvature: Floats) -> None:
    for j in range(INDICES):
        slope[j, i] *= inverse
    for j in range(len(curvature)):
        for k in range(j + 1):
            curvature[j, k, i] = curvature[j, k, i] * inverse - slope[j, i] * slope[k, i]


@helper
def _add_log_scale(sigma: float, rho: float, i: int, slope: Floats, curvature: Floats) -> None:
    """The derivatives of ln c."""
    s2 = 1.0 - rho * rho
    slope[SIGMA_HOURS, i] -= 1.0 / sigma
    slope[RHO, i] += rho / s2
    if len(curvature):
        curvature[SIGMA_HOURS, SIGMA_HOURS, i] += 1.0 / sigma**2
        curvature[RHO, RHO, i] += (1.0 + rho * rho) / s2**2

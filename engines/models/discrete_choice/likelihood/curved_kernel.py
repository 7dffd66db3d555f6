"""The parameters that utility is not linear in: Box-Cox exponents, and costs of work in money.

With the residual ε_jr = ∂ln L/∂U_jr from the main kernel, the slope in such a parameter θ is Σ_jr ε_jr·∂U_jr/∂θ,
where θ moves U through c or through a partner's l.
"""

import math

import numpy as np

from engines.models.discrete_choice.likelihood.layout import Layout
from engines.numerics.arrays import Floats
from engines.numerics.jit import helper, kernel, scalar
from engines.numerics.lanes import groups, is_within, lane_sum, read, read_or_repeat, where
from engines.numerics.vector_math import fast_exp

_SMALL = 0.03  # of λ·ln x, below which the closed forms cancel


def box_cox(log_quantity: Floats, exponent: float, with_slope: bool = False) -> tuple[Floats, Floats]:
    """(x^λ − 1)/λ from ln x, and its derivative in λ; the second is empty unless it is asked for."""
    value, slope = np.empty(log_quantity.shape), np.empty(log_quantity.shape if with_slope else 0)
    _fill_box_cox(
        np.ascontiguousarray(log_quantity, float).ravel(), float(exponent), value.ravel(), slope.ravel()
    )
    return value, slope


@scalar
def _box_cox_ratios(t: float) -> tuple[float, float]:
    """(eᵗ − 1)/t and its derivative."""
    series = 1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720 + t / 5040)))))
    slope = 1 / 2 + t * (1 / 3 + t * (1 / 8 + t * (1 / 30 + t * (1 / 144 + t * (1 / 840 + t / 5760)))))
    power, reciprocal = fast_exp(t), 1.0 / t
    ratio = (power - 1.0) * reciprocal
    is_small = abs(t) < _SMALL
    return series if is_small else ratio, slope if is_small else (power - ratio) * reciprocal


@kernel
def _fill_box_cox(logs: Floats, exponent: float, value: Floats, slope: Floats) -> None:
    if len(slope):
        for n in range(len(logs)):
            ratio, derivative = _box_cox_ratios(exponent * logs[n])
            value[n], slope[n] = logs[n] * ratio, logs[n] * logs[n] * derivative
    else:
        for n in range(len(logs)):
            value[n] = logs[n] * _box_cox_ratios(exponent * logs[n])[0]


@kernel
def slopes_through_c(
    layout: Layout, index: Floats, z: Floats, c: Floats, residual: Floats, c_slope: Floats, by_point: Floats
) -> None:
    """by_point[i, j] = Σ_r ε·∂U/∂c·∂c/∂θ, where `c_slope` is shaped like c."""
    sums = np.empty((2, z.shape[1], residual.shape[1]))
    for i in range(len(residual)):
        _sum_draws(residual[i], c_slope[i], c[i], z[i], sums)
        by_point[i] = 0.0
        for e in range(len(layout.term)):
            k, d = layout.term[e], layout.dimension[e]
            power, size = layout.power[k], layout.power[k] * index[e, i]
            for j in range(sums.shape[2] if power else 0):
                by_point[i, j] += size * layout.shape[k, j] * sums[power - 1, d, j]


@kernel
def slopes_through_leisure(
    layout: Layout, index: Floats, z: Floats, c: Floats, residual: Floats, shape_slopes: Floats, slope: Floats
) -> None:
    """slope[s, i] = Σ_jr ε·∂U/∂θ_s, where `shape_slopes` is partners × terms × points. No l multiplies c²."""
    sums, ones = np.empty((2, z.shape[1], residual.shape[1])), np.ones((residual.shape[1], 1))
    for i in range(len(residual)):
        _sum_draws(residual[i], ones, c[i], z[i], sums)
        for e in range(len(layout.term)):
            k, d = layout.term[e], layout.dimension[e]
            power = min(layout.power[k], 1)
            for s in range(len(slope)):
                summed = 0.0
                for j in range(sums.shape[2]):
                    summed += shape_slopes[s, k, j] * sums[power, d, j]
                slope[s, i] += index[e, i] * summed


@helper
def _sum_draws(residual: Floats, factor: Floats, c: Floats, z: Floats, sums: Floats) -> None:
    """sums[p, d, j] = Σ_r ε_jr·factor_jr·c_jr^p·z_dr for p = 0 and 1; 0 where a point is not on offer."""
    points, draws = residual.shape
    for d in range(len(z)):
        for j in range(points):
            plain = times_c = 0.0
            if draws == 1:
                plain = residual[j, 0] * factor[j, 0] * z[d, 0]
                times_c = plain * c[j, 0]
            else:
                once = twice = 0.0
                for line in range(groups(draws)):
                    term = read(residual[j], line) * read_or_repeat(factor[j], line) * read(z[d], line)
                    term = where(is_within(draws, line), term, 0.0)
                    once, twice = once + term, twice + term * read_or_repeat(c[j], line)
                plain, times_c = lane_sum(once), lane_sum(twice)
            sums[0, d, j], sums[1, d, j] = (0.0, 0.0) if math.isnan(c[j, 0]) else (plain, times_c)

"""The parameters that utility is not linear in: Box-Cox exponents, and costs of work in money.

With the residual ε_jr = ∂ln L/∂U_jr from the main kernel, the slope in such a parameter θ is Σ_jr ε_jr·∂U_jr/∂θ,
where θ moves U through c or through a partner's l.
"""

import math

import numpy as np

from engines.models.discrete_choice.likelihood.layout import Layout
from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel, scalar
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
    rows, points, draws = residual.shape
    moved = np.empty((2, draws))  # ε·∂c/∂θ, and that times 2c
    sums = np.zeros((3, z.shape[1]))  # Σ_r ε·∂cᵖ/∂θ·z, by the power p
    for i in range(rows):
        for j in range(points):
            by_point[i, j] = 0.0
            if math.isnan(c[i, j, 0]):
                continue
            if c.shape[2] == 1:
                for r in range(draws):
                    moved[0, r] = residual[i, j, r] * c_slope[i, j, 0]
                    moved[1, r] = 2.0 * moved[0, r] * c[i, j, 0]
            else:
                for r in range(draws):
                    moved[0, r] = residual[i, j, r] * c_slope[i, j, r]
                    moved[1, r] = 2.0 * moved[0, r] * c[i, j, r]
            for d in range(z.shape[1]):
                once = twice = 0.0
                for r in range(draws):
                    once += moved[0, r] * z[i, d, r]
                    twice += moved[1, r] * z[i, d, r]
                sums[1, d], sums[2, d] = once, twice
            for e in range(len(layout.term)):
                k = layout.term[e]
                by_point[i, j] += (
                    index[e, i] * layout.shape[k, j] * sums[layout.power[k], layout.dimension[e]]
                )


@kernel
def slopes_through_leisure(
    layout: Layout, index: Floats, z: Floats, c: Floats, residual: Floats, shape_slopes: Floats, slope: Floats
) -> None:
    """slope[s, i] = Σ_jr ε·∂U/∂θ_s, where `shape_slopes` is partners × terms × points. No l multiplies c²."""
    rows, points, draws = residual.shape
    sums = np.empty((2, z.shape[1]))  # Σ_r ε·z, and Σ_r ε·z·c
    for i in range(rows):
        for j in range(points):
            if math.isnan(c[i, j, 0]):
                continue
            for d in range(z.shape[1]):
                plain = times_c = 0.0
                if c.shape[2] == 1:
                    for r in range(draws):
                        plain += residual[i, j, r] * z[i, d, r]
                    times_c = plain * c[i, j, 0]
                else:
                    for r in range(draws):
                        plain += residual[i, j, r] * z[i, d, r]
                        times_c += residual[i, j, r] * z[i, d, r] * c[i, j, r]
                sums[0, d], sums[1, d] = plain, times_c
            for e in range(len(layout.term)):
                k = layout.term[e]
                size = index[e, i] * sums[min(layout.power[k], 1), layout.dimension[e]]
                for s in range(len(slope)):
                    slope[s, i] += size * shape_slopes[s, k, j]

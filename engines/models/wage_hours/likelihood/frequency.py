"""The frequency simulator: draw people, and count those who do not work. `kernels` gives the notation."""

import math

from engines.models.wage_hours.likelihood.kernels import (
    LINEAR,
    MEAN_WAGE,
    RHO,
    SIGMA_HOURS,
    SIGMA_WAGE,
    SQUARE,
    TASTE,
)
from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel
from engines.numerics.vector_math import fast_exp


@kernel
def count_non_workers(
    wage_draws: Floats, hours_draws: Floats, is_semilog: bool, index: Floats, value: Floats, slope: Floats
) -> None:
    """k is the share of draws with h* ≤ 0, and m = −mean of 1[h* > 0]·∂ln g*(h*, w).

    k has no derivative, but this m is unbiased for that of P, because 1 − P = ∫∫ 1[h > 0]·g*.
    """
    sigma, sigma_wage, rho = index[SIGMA_HOURS, 0], index[SIGMA_WAGE, 0], index[RHO, 0]
    s = math.sqrt(1.0 - rho * rho)
    c, r = 1.0 / (sigma * s), rho / s
    count = wage_draws.shape[1]
    for i in range(len(value)):
        workers = e_1 = e_f = e_ff = v_1 = e_e = e_v = v_v = 0.0  # sums over the draws that work
        for n in range(count):
            v, e = wage_draws[i, n], hours_draws[i, n]
            log_wage = index[MEAN_WAGE, i] + sigma_wage * v
            f = log_wage if is_semilog else fast_exp(log_wage)
            desired = (
                index[TASTE, i]
                + f * (index[LINEAR, i] + 0.5 * index[SQUARE, i] * f)
                + sigma * (rho * v + s * e)
            )
            works = 1.0 if desired > 0.0 else 0.0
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

"""The four criteria of `rationing`, minimised by BFGS."""

import numpy as np
from scipy import optimize, special


def plain_width(
    gap: np.ndarray, employment: np.ndarray, estimator: str, shocks: np.ndarray, width: float
) -> float:
    """The parameters are ln ω, and at second order the angle that divides it between the shocks, and ln N.

    Demand (`gap`) and employment are measured from supply.
    """
    is_second_order = estimator.endswith("3")

    def loss(p: np.ndarray) -> float:
        omega, angle = np.exp(p[0]), p[1] if is_second_order else np.pi / 4
        a, b, correction = omega * np.cos(angle), omega * np.sin(angle), 0.0
        if estimator.startswith("sim"):
            drawn = np.minimum(gap[:, None] + a * shocks[:, 0], b * shocks[:, 1])
            mean, variance = drawn.mean(axis=1), drawn.var(axis=1)
            correction = variance / (shocks.shape[2] - 1)
        else:
            short, pdf = special.ndtr(-gap / omega), np.exp(-((gap / omega) ** 2) / 2) / np.sqrt(2 * np.pi)
            mean = gap * short - omega * pdf
            variance = (gap**2 + a**2) * short + b**2 * (1 - short) - omega * gap * pdf - mean**2
        if not is_second_order:
            return np.mean((employment - mean) ** 2 - correction) / employment.var()
        variance = variance / np.exp(p[2])
        return np.mean((employment - mean) ** 2 / variance + np.log(variance))

    start = [np.log(width), np.pi / 4, np.log(100)] if is_second_order else [np.log(width / 2)]
    return float(np.exp(optimize.minimize(loss, start, method="BFGS").x[0]))

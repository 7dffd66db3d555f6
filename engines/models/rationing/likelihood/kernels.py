"""Each period's criterion with its derivatives in A, B and N, and the chain rule to the parameters."""

import math

from engines.estimation.likelihood import RowValues
from engines.models.rationing.likelihood.moments import IN_A, IN_AA, VALUE
from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel
from engines.numerics.normal import LOG_SQRT_2PI

_N = 2


@kernel
def squares(
    excess: Floats, mean: Floats, spread: Floats, unit: float, correction: float, out: RowValues
) -> None:
    """−(r² − correction·spread)/(2·unit), with r the residual."""
    (value, slope, hessian), half = out, 0.5 * correction
    for t in range(len(excess)):
        r = excess[t] - mean[VALUE, t]
        value[t] = (half * spread[VALUE, t] - 0.5 * r * r) / unit
        for j in range(2):
            slope[j, t] = (r * mean[IN_A + j, t] + half * spread[IN_A + j, t]) / unit
            for k in range(2):
                own = r * mean[IN_AA + j + k, t] + half * spread[IN_AA + j + k, t]
                hessian[j, k, t] = (own - mean[IN_A + j, t] * mean[IN_A + k, t]) / unit


@kernel
def gaussian(excess: Floats, mean: Floats, variance: Floats, count: Floats, out: RowValues) -> None:
    """−r²/(2V) − ½·ln(2πV), with V = W/N and W the variance of one market."""
    value, slope, hessian = out
    for t in range(len(excess)):
        r, inverse = excess[t] - mean[VALUE, t], 1.0 / variance[VALUE, t]
        precision = count[t] * inverse
        in_mean, square = r * precision, 0.5 * r * r * precision
        in_log = square - 0.5  # the slope in ln V
        of_mean = mean[IN_A, t], mean[IN_A + 1, t], 0.0
        of_log = variance[IN_A, t] * inverse, variance[IN_A + 1, t] * inverse, -1.0 / count[t]
        value[t] = 0.5 * math.log(precision) - square - LOG_SQRT_2PI
        for j in range(3):
            slope[j, t] = in_mean * of_mean[j] + in_log * of_log[j]
            for k in range(3):
                cross, logs = of_mean[j] * of_log[k] + of_mean[k] * of_log[j], of_log[j] * of_log[k]
                total = -precision * of_mean[j] * of_mean[k] - in_mean * cross - square * logs
                if j < _N and k < _N:
                    line = IN_AA + j + k
                    total += in_mean * mean[line, t] + in_log * (variance[line, t] * inverse - logs)
                hessian[j, k, t] = total + in_log * logs if j == k == _N else total


@kernel
def to_parameters(
    constants: Floats, first: Floats, second: Floats, of_scales: RowValues, out: RowValues
) -> None:
    """A, B and N are each period's `constants` times products, whose derivatives are `first` and `second`."""
    (_, in_scales, hessian), (_, slope, curvature) = of_scales, out
    for j in range(3):
        for p in range(len(slope)):
            for t in range(slope.shape[1]):
                slope[p, t] += first[j, p] * constants[j, t] * in_scales[j, t]
        for p in range(len(curvature)):
            for q in range(len(curvature)):
                for t in range(slope.shape[1]):
                    total = second[j, p, q] * in_scales[j, t]
                    for k in range(3):
                        total += first[j, p] * first[k, q] * constants[k, t] * hessian[j, k, t]
                    curvature[p, q, t] += constants[j, t] * total

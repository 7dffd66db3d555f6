"""The importance-sampling simulator of Bloemen and Kapteyn (1992), equations 3.7 to 3.10.

    k = mean of g*(h, w)/γ(h, w),    m = mean of ∂g*(h, w)/γ(h, w)

The points (h, w) come from a density γ on h < 0, and stay where they are while the parameters move. The paper leaves
γ open. Here it is the model's own at preliminary values, with both errors widened so that the weights are bounded
there, and with hours drawn below 0 given the wage. `kernels` gives the notation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engines.estimation.likelihood import RowValues
from engines.models.wage_hours.likelihood import kernels
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.pool import split

WIDENING = 1.25
_POINTS_AT_ONCE = 2**13  # each has a matrix of curvatures


@dataclass(frozen=True)
class Points:
    """Rows × draws."""

    hours: Floats
    log_wage: Floats
    log_density: Floats  # ln γ, with the wage in levels as in g*

    @classmethod
    def drawn(cls, centre: Floats, of_wage: Floats, of_hours: Floats, is_semilog: bool) -> "Points":
        """`centre` holds the indices at the preliminary values. The draws are standard normal."""
        at = kernels.Indices(*centre[:, :, None])
        log_wage, mean, spread = at.given_wage(WIDENING * of_wage, is_semilog)
        spread = WIDENING * spread
        log_below = special.log_ndtr(-mean / spread)
        e = special.ndtri_exp(special.log_ndtr(of_hours) + log_below)
        log_scale = 2 * LOG_SQRT_2PI + np.log(spread * WIDENING * at.sigma_wage) + log_wage + log_below
        return cls(mean + spread * e, log_wage, -(of_wage**2 + e**2) / 2 - log_scale)

    def fill(self, chosen: Bools, is_semilog: bool, in_logs: bool, indices: Floats, out: RowValues) -> None:
        """k, or ln k, with its derivatives in the chosen rows."""
        count = self.hours.shape[1]
        for rows in split(np.flatnonzero(chosen), max(_POINTS_AT_ONCE // count, 1)):
            value, slope, curvature = self._densities(rows, is_semilog, indices, out)
            log_weights = value - self.log_density[rows] - np.log(count)
            log_k = special.logsumexp(log_weights, axis=1)
            weights = np.exp(log_weights - in_logs * log_k[:, None])
            out.value[rows] = log_k if in_logs else np.exp(log_k)
            if not len(out.slope):
                continue
            out.slope[:, rows] = first = np.vecdot(slope, weights)
            if len(out.curvature):
                second = np.vecdot(curvature, weights) + np.vecdot((slope * weights)[:, None], slope)
                second -= in_logs * first[:, None] * first
                out.curvature[:, :, rows] = second * np.tri(len(first))[:, :, None]

    def _densities(self, rows: Ints, is_semilog: bool, indices: Floats, like: RowValues) -> list[Floats]:
        """ln g* and its derivatives, each ending in rows × draws."""
        hours, log_wage = self.hours[rows], self.log_wage[rows]
        found = RowValues.zeros(len(like.slope), hours.size, len(like.curvature) > 0)
        repeated = np.ascontiguousarray(np.repeat(indices[:, rows], hours.shape[1], axis=1))
        kernels.seen_workers(
            np.ones(hours.size, bool), hours.ravel(), log_wage.ravel(), is_semilog, repeated, *found
        )
        return [part.reshape(*part.shape[:-1], *hours.shape) if part.size else part for part in found]

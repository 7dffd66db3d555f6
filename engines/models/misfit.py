"""Findings on a prediction that is far from the data: by a gap that matters, and by more than chance."""

import numpy as np

from engines.findings import Finding, doubt, grave
from engines.numerics.arrays import Floats

_BEYOND_CHANCE = 4.0  # standard errors; a fit is compared in many places
_SHARE_GAPS = (0.05, 0.10)


def far_apart(
    message: str, remedy: str, gap: float, error: float, limits: tuple[float, float]
) -> list[Finding]:
    """`limits` are the gaps that are doubtful and grave."""
    if not abs(gap) > max(limits[0], _BEYOND_CHANCE * error):
        return []
    return [(grave if abs(gap) > limits[1] else doubt)("poor-fit", message, remedy)]


def share_misfit(
    subject: str, observed: float, predicted: float, weights: Floats, remedy: str
) -> list[Finding]:
    """`weights` are those of the rows that the shares are taken over. A rare outcome is allowed a smaller gap."""
    middle = (observed + predicted) / 2
    variance = max(middle * (1 - middle), 0.0)
    scale = min(1.0, 8 * variance)
    return far_apart(
        f"The model predicts that {predicted:.1%} {subject}, and the data have {observed:.1%}.",
        remedy,
        predicted - observed,
        np.sqrt(variance / effective_rows(weights)),
        (scale * _SHARE_GAPS[0], scale * _SHARE_GAPS[1]),
    )


def effective_rows(weights: Floats) -> float:
    """Kish's: the number of equal weights that would be as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))

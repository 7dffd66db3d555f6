"""The probit and logit of who works, and the other links."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from engines.estimation.likelihood import Index, Likelihood, RowValues, even_blocks
from engines.models.selection.likelihood import kernels
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import density
from engines.sample import Design, Sample

Curve = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Link:
    cdf: Curve
    density: Curve
    density_slope: Curve
    quantile: Curve


# scipy takes longer to import than these models take to fit, so their curves do without it.


def _normal(c: Floats) -> Floats:
    below = np.empty(c.shape)
    kernels.normal_cdf(np.ascontiguousarray(c).ravel(), below.ravel())
    return below


def _normal_quantile(share: Floats) -> Floats:
    from scipy.special import ndtri

    return ndtri(share)


def _logistic(c: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-c, 700.0)))


def _logistic_density(c: Floats) -> Floats:
    return _logistic(c) * _logistic(-c)


LINKS = {
    "probit": Link(_normal, density, lambda c: -c * density(c), _normal_quantile),
    "logit": Link(
        _logistic,
        _logistic_density,
        lambda c: -np.tanh(c / 2) * _logistic_density(c),
        lambda share: np.log(share / (1 - share)),
    ),
    "linear": Link(lambda c: np.clip(c, 0, 1), np.ones_like, np.zeros_like, lambda share: share),
}


def participation_design(designs: Mapping[str, Design], sample: Sample) -> Design:
    """The participation equation, with the logs of the wage and income where those roles are given."""
    design = designs["participation"]
    for role in ("wage", "income"):
        if role in sample.columns:
            level, term = sample.columns[role], f"log_{role}"
            slopes = {**design.slopes, role: {**design.slopes.get(role, {}), term: 1 / level}}
            design = Design(design.terms, design.matrix, slopes).with_term(term, np.log(level))
    return design


def binary_likelihood(
    index: Index, works: Floats, link: str = "probit", size: Floats | None = None
) -> Likelihood:
    one_person = {"probit": kernels.probit, "logit": kernels.logit}[link]

    def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
        one_person(works[rows], indices, *out)
        if size is not None:
            for part in out:
                part *= size[rows]

    blocks = even_blocks(len(works)) if index.used is None else [np.flatnonzero(index.used)]
    return Likelihood([index], kernel, blocks)

"""The probit and logit of who works, and the other links."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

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


def _logistic_density(c: Floats) -> Floats:
    return special.expit(c) * special.expit(-c)


LINKS = {
    "probit": Link(special.ndtr, density, lambda c: -c * density(c), special.ndtri),
    "logit": Link(
        special.expit, _logistic_density, lambda c: -np.tanh(c / 2) * _logistic_density(c), special.logit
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

    return Likelihood([index], kernel, even_blocks(len(works)))

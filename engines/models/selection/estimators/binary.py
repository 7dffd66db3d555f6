"""The probit or logit of who works, which every estimator of this family starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from engines.errors import InputError, listing
from engines.estimation.likelihood import Index, Likelihood, RowValues, even_blocks
from engines.estimation.maximiser import maximise, start_from_a_part
from engines.estimation.maximum import Maximum
from engines.estimation.optimum import Ending
from engines.estimation.settings import Settings
from engines.models.selection.likelihood import kernels
from engines.numerics.arrays import Floats, Ints
from engines.numerics.normal import density
from engines.sample import Design, Sample

Curve = Callable[[Floats], Floats]


class Separation(InputError):
    """Some terms tell without error who works."""

    names: tuple[str, ...] = ()  # of their coefficients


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


def fit_binary(likelihood: Likelihood, works: Floats, sample: Sample, settings: Settings) -> Maximum:
    """The maximum; a sample that has none is refused by its cause."""
    index = likelihood.indices[0]
    if any(parameter.name not in settings.fixed for parameter in index.parameters):
        refuse_one_sided(works, index.parameters[0].name.partition(".")[0])
    start = start_from_a_part(likelihood, sample, {}, settings)
    maximum = maximise(likelihood, sample, start, settings)
    if maximum.optimum.ending in (Ending.RUNAWAY, Ending.FLAT):
        names = _lone_separators(index, works, settings) or maximum.optimum.involved
        certain = maximum.objective.by_row(maximum.optimum.point.position)[0] > -1e-8
        error = Separation(
            f"Perfect separation: {listing(names)} predict(s) without error whether a person works, in "
            f"{sample.name_rows(certain)}, so the coefficient is infinite. Remove the term, merge its "
            "category with another, or leave those rows out with data.subset."
        )
        error.names = tuple(names)
        raise error
    return maximum


def refuse_one_sided(works: Floats, label: str) -> None:
    if works.min() == 1 or works.max() == 0:
        raise InputError(
            f"{label}: {'everyone' if works.min() == 1 else 'nobody'} in the sample works, so there is no "
            "decision to explain. Check the column that says who works, and data.subset."
        )


def _lone_separators(index: Index, works: Floats, settings: Settings) -> list[str]:
    """Terms on which workers and non-workers do not overlap."""
    assert index.matrix is not None
    names = []
    for parameter, column in zip(index.parameters, index.matrix.T, strict=True):
        working, not_working = column[works > 0], column[works < 1]
        apart = working.min() >= not_working.max() or not_working.min() >= working.max()
        if apart and np.ptp(column) > 0 and parameter.name not in settings.fixed:
            names.append(parameter.name)
    return names

"""The probit or logit of who works, which every estimator of this family starts from."""

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.likelihood import Index, Likelihood
from engines.estimation.maximiser import maximise, start_from_a_part
from engines.estimation.maximum import Maximum
from engines.estimation.optimum import Ending
from engines.estimation.settings import Settings
from engines.numerics.arrays import Bools, Floats
from engines.sample import Sample


class Separation(InputError):
    """Some terms tell without error who works."""

    names: tuple[str, ...] = ()  # of their coefficients


def fit_binary(
    likelihood: Likelihood, works: Floats, sample: Sample, settings: Settings, verb: str = "works"
) -> Maximum:
    """The maximum, on the rows that its index uses. A sample that has none is refused by its cause."""
    index = likelihood.indices[0]
    if any(parameter.name not in settings.fixed for parameter in index.parameters):
        refuse_one_sided(works, index.parameters[0].name.partition(".")[0])
    maximum = maximise(likelihood, sample, start_from_a_part(likelihood, sample, {}, settings), settings)
    if maximum.optimum.ending in (Ending.RUNAWAY, Ending.FLAT):
        used = np.ones(sample.size, bool) if index.used is None else index.used
        names = _lone_separators(index, used & (works > 0), used & (works < 1), settings)
        names = names or list(maximum.optimum.involved)
        certain = used & (maximum.objective.by_row(maximum.optimum.point.position)[0] > -1e-8)
        error = Separation(
            f"Perfect separation: {listing(names)} predict(s) without error whether a person {verb}, in "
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


def _lone_separators(index: Index, workers: Bools, others: Bools, settings: Settings) -> list[str]:
    """Terms on which workers and non-workers do not overlap."""
    assert index.matrix is not None
    names = []
    for parameter, column in zip(index.parameters, index.matrix.T, strict=True):
        working, not_working = column[workers], column[others]
        apart = working.min() >= not_working.max() or not_working.min() >= working.max()
        if apart and np.ptp(column[workers | others]) > 0 and parameter.name not in settings.fixed:
            names.append(parameter.name)
    return names

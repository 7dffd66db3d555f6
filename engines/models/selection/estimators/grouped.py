"""Minimum chi-square on cells (Berkson 1944): GLS of F⁻¹(share) on the cell's covariates."""

import numpy as np

from engines.errors import InputError
from engines.estimation.covariance import sandwich
from engines.estimation.estimate import ChiSquareTest, Estimate
from engines.estimation.likelihood import linear_parameters
from engines.estimation.regression import regress
from engines.estimation.settings import Settings
from engines.findings import doubt
from engines.models.selection.likelihood.binary import Link
from engines.numerics.arrays import Floats
from engines.sample import Design

_SMALL_CELL = 10


def minimum_chi_square(
    design: Design, works: Floats, size: Floats | None, link: Link, settings: Settings
) -> Estimate:
    if size is None:
        cells, cell_of = np.unique(design.matrix, axis=0, return_inverse=True)
        size = np.bincount(cell_of.ravel()).astype(float)
        share = np.bincount(cell_of.ravel(), works) / size
    else:
        cells, share = design.matrix, works
    one_sided = (share == 0) | (share == 1)
    if np.median(size) < 3:
        raise InputError(
            f"grouped: the {len(size):,} cells of equal covariates hold too few people (the median is "
            f'{np.median(size):g}). Use estimator = "ml", or coarser covariates such as I(educ > 12).'
        )
    share = np.where(share == 0, 0.5 / size, np.where(share == 1, 1 - 0.5 / size, share))
    index = link.quantile(share)
    precision = size * link.density(index) ** 2 / (share * (1 - share))

    parameters = linear_parameters("participation", design)
    fit = regress(cells, index, precision, [parameter.name for parameter in parameters], settings.fixed)
    covariance = fit.bread
    spare = len(size) - fit.free_count
    if settings.covariance == "robust":
        if not spare:
            raise InputError(
                "grouped: robust errors need more cells than parameters. Remove options.covariance."
            )
        covariance = sandwich((cells * (precision * fit.residuals)[:, None]) @ fit.bread, None)
    findings = []
    if one_sided.any():
        findings.append(
            doubt(
                "one-sided-cells",
                f"In {one_sided.sum():,} of {len(size):,} cells everyone or nobody works. Their shares were "
                "corrected to 1 − 1/(2N) and 1/(2N), with N the size of the cell.",
                'Use coarser covariates, or compare with estimator = "ml".',
            )
        )
    if (small := size < _SMALL_CELL).any():
        findings.append(
            doubt(
                "small-cells",
                f"{small.sum():,} of {len(size):,} cells hold fewer than {_SMALL_CELL} people, which biases "
                "this estimator.",
                'Use coarser covariates, or compare with estimator = "ml".',
            )
        )
    fit_test = ChiSquareTest("Fit of the cell shares", float(precision @ fit.residuals**2), spare)
    return Estimate(
        parameters,
        fit.coefficients,
        covariance,
        fit.status,
        findings=tuple(findings),
        notes=(f"Estimated on {len(size):,} cells.",),
        tests=(fit_test,) if spare else (),
    )

"""Band draws for a utility that is not linear in its parameters.

An exponent and the coefficients of its good lie on a curved ridge, which normal draws leave. What the data determine
well is utility itself. So each draw keeps its exponents and costs, and takes the coefficients that come nearest to
the utilities that it implies to first order.
"""

import numpy as np

from engines.estimation.estimate import Estimate
from engines.models.base import Values, Vectors
from engines.models.discrete_choice.likelihood.specification import Specification
from engines.numerics.arrays import Floats

_HOUSEHOLDS = 128
_STEP = 1e-4  # of the way to a draw


class _Utilities:
    """At each point of some households, as differences that are weighted by the odds at the estimate."""

    def __init__(self, specification: Specification, values: Values) -> None:
        self._utility, size = specification.utility, specification.sample.size
        self._rows = rows = np.unique(np.linspace(0, size - 1, _HOUSEHOLDS).astype(np.int64))
        households = specification.at_predicted_wages(values)
        self._net_income = households.floored(households.net_income(rows, households.wages(rows)))
        level = np.einsum("ki,kij->ij", self._utility.coefficients(values, rows), self._terms(values))
        odds = np.nan_to_num(np.exp(level - np.nanmax(level, axis=1, keepdims=True)))
        # Tastes and wages that are integrated out make every point matter a little.
        odds += 0.01 * (odds > 0)
        self._weights = odds / odds.sum(axis=1, keepdims=True)

    def of_terms(self, values: Values) -> Floats:
        """Terms × households × points."""
        terms = np.nan_to_num(self._terms(values))
        return (terms - (terms * self._weights).sum(axis=2, keepdims=True)) * np.sqrt(self._weights)

    def of_coefficients(self, terms: Floats) -> Floats:
        """(Households × points) × coefficients."""
        pairs = zip(terms, self._utility.terms, strict=True)
        columns = np.concatenate(
            [x[:, :, None] * term.design.matrix[self._rows, None] for x, term in pairs], axis=2
        )
        return columns.reshape(self._weights.size, -1)

    def _terms(self, values: Values) -> Floats:
        utility, curved = self._utility, self._utility.curved(values, self._rows)
        exponents = utility.exponents(curved)
        c = utility.consumption(utility.spending(self._net_income, curved), exponents)[:, :, 0]
        terms = utility.shape(exponents)[:, None] * c ** utility.power[:, None, None]
        return np.where(np.isfinite(c), terms, np.nan)


def along_ridge(specification: Specification, estimate: Estimate, vectors: Vectors) -> Vectors:
    tastes, centre = specification.tastes, estimate.by_name()
    names = [parameter.name for index in specification.utility.term_indices for parameter in index.parameters]
    is_free = np.diag(estimate.select(names).covariance) > 0
    utilities, moved = (
        _Utilities(specification, centre),
        {name: drawn.copy() for name, drawn in vectors.items()},
    )
    terms = utilities.of_terms(centre)
    columns, at_centre = utilities.of_coefficients(terms), np.array([centre[name] for name in names])
    sizes = np.linalg.norm(terms, axis=(1, 2))
    loadings = [
        (name, k)
        for name, k in zip(tastes.parameter_names, tastes.term, strict=True)
        if name not in tastes.correlation_names
    ]
    for number in range(1, len(vectors[names[0]])):
        draw = {name: float(drawn[number]) for name, drawn in vectors.items()}
        coefficients = np.array([draw[name] for name in names])
        near = utilities.of_terms({name: centre[name] + _STEP * (draw[name] - centre[name]) for name in draw})
        far = utilities.of_terms(draw)
        wanted = columns @ coefficients + (utilities.of_coefficients(near) - columns) @ at_centre / _STEP
        reached = utilities.of_coefficients(far)
        if not np.isfinite(reached).all() or not np.isfinite(wanted).all():
            continue
        lengths = np.linalg.norm(reached[:, is_free], axis=0) + 1e-300
        gap = wanted - reached @ coefficients
        coefficients[is_free] += np.linalg.lstsq(reached[:, is_free] / lengths, gap, rcond=1e-8)[0] / lengths
        for name, value in zip(names, coefficients, strict=True):
            moved[name][number] = value
        # A random taste matters by its spread times the size of its term.
        growth = (np.linalg.norm(near, axis=(1, 2)) - sizes) / _STEP
        for name, k in loadings:
            if draw[name] != centre[name]:
                effect = draw[name] * sizes[k] + centre[name] * growth[k]
                effect = max(effect, 0.0) if name in tastes.spread_names else effect
                moved[name][number] = effect / np.linalg.norm(far[k])
    return moved

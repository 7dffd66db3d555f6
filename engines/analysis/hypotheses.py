"""Wald tests, and tests of moments that have mean zero under the model: score tests and Andrews' chi-square."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from engines.errors import InputError, listing, suggestion
from engines.estimation.covariance import sandwich
from engines.estimation.estimate import (
    AT_BOUND,
    ESTIMATED,
    FIRST_STAGE,
    FIXED,
    UNRELIABLE,
    ChiSquareTest,
    Estimate,
)
from engines.estimation.objective import Objective
from engines.estimation.parameters import REAL, SPREAD
from engines.estimation.progress import Monitor
from engines.models.base import Model
from engines.numerics.arrays import Floats
from engines.sample import Design

# A direction of the moments that the scores explain beyond this share is fitted by construction; what is left
# of it is rounding or simulation noise.
_EXPLAINED = 0.995


def wald_test(estimate: Estimate, restrictions: str) -> ChiSquareTest:
    """Semicolons part the restrictions: "l2.kids" (is zero), "penalty2_*", "l1.kids = l2.kids", "c.age = 1"."""
    contrasts, targets = [], []
    for restriction in filter(str.strip, re.split(r";|,(?![^()]*\))", restrictions)):
        left, *right = re.split(r"(?<![=<>!])=(?!=)", restriction, maxsplit=1)
        other, target = np.zeros(len(estimate.names)), 0.0
        try:
            target = float(right[0]) if right else 0.0
        except ValueError:
            other[_matching(estimate, right[0], only_one=True)] = 1
        for place in _matching(estimate, left):
            if estimate.parameters[place].transform is SPREAD and not other.any() and target == 0:
                raise InputError(
                    f"{estimate.names[place]} = 0 lies on a bound, where a Wald test is not valid. Fit the model "
                    "without it, and compare the two with --against."
                )
            contrasts.append(np.eye(len(other))[place] - other)
            targets.append(target)
    if not contrasts or not np.isfinite(targets).all():
        raise InputError(
            'A Wald test needs restrictions, such as "l2.kids; l2.young" or "l1.kids = l2.kids".'
        )
    matrix = np.array(contrasts)
    test = ChiSquareTest.wald(
        restrictions.strip(), matrix @ estimate.values - targets, matrix @ estimate.covariance @ matrix.T
    )
    if test is None:
        raise InputError(
            f"The restrictions '{restrictions}' repeat one another, or outnumber the clusters. Test fewer."
        )
    return test


def _matching(estimate: Estimate, pattern: str, only_one: bool = False) -> list[int]:
    wanted, names = pattern.replace(" ", ""), [name.replace(" ", "") for name in estimate.names]
    places = [k for k, name in enumerate(names) if name == wanted]
    places = places or [
        k for k, name in enumerate(names) if not only_one and fnmatchcase(name, wanted.replace("[", "[[]"))
    ]
    if not places:
        raise InputError(
            f"Wald test: there is no parameter '{pattern.strip()}'. {suggestion(pattern.strip(), estimate.names)}"
        )
    if unsound := [estimate.names[k] for k in places if estimate.status[k] not in (ESTIMATED, FIRST_STAGE)]:
        raise InputError(
            f"Wald test: {listing(unsound)} has no standard error. Leave it out of the restrictions."
        )
    return places


class MomentTests:
    """Neyman's C(α) form: the moments are purged of the scores, which allows for the parameters being estimated.

    Without weights or clusters the statistic is the explained sum of squares from regressing 1 on the moments
    and the scores (Andrews 1988).
    """

    def __init__(self, model: Model, estimate: Estimate, monitor: Monitor) -> None:
        self._sample, values = model.sample, estimate.by_name()
        self._likelihood = model.likelihood(values)
        held = estimate.with_status(FIXED, AT_BOUND, UNRELIABLE)
        for (
            index
        ) in self._likelihood.indices:  # data that a fit was carried to may lack one of its categories
            absent = () if index.matrix is None else np.flatnonzero(~index.matrix.any(axis=0))
            held |= {name: values[name] for name in (index.parameters[k].name for k in absent)}
        self._objective = Objective(self._likelihood, self._sample.weights, held, monitor)
        self._position = self._objective.position(values)

    def test(self, name: str, moments: Floats) -> ChiSquareTest | None:
        """None where the fit leaves nothing to test."""
        weights = self._sample.weights[:, None]
        basis, sizes, _ = np.linalg.svd(_unit_columns(moments * np.sqrt(weights)), full_matrices=False)
        basis = basis[:, sizes > 1e-7 * sizes.max(initial=0)]
        left, kept, _ = np.linalg.svd(
            basis - self._score_basis @ (self._score_basis.T @ basis), full_matrices=False
        )
        purged = left[:, kept**2 > 1 - _EXPLAINED] * np.sqrt(weights)
        count, clusters = purged.shape[1], self._sample.clusters
        if count == 0 or (clusters is not None and clusters.max() + 1 <= 2 * count):
            return None
        total = purged.sum(axis=0)
        return ChiSquareTest(name, float(total @ np.linalg.solve(sandwich(purged, clusters), total)), count)

    def score_test(self, equation: str, addition: Design, label: str) -> ChiSquareTest | None:
        """Whether an equation needs more terms. A name such as penalty2 covers penalty2_10 and the like."""
        by_name = {
            index.parameters[0].name.partition(".")[0]: (number, index.matrix)
            for number, index in enumerate(self._likelihood.indices)
            if index.parameters and index.parameters[0].transform is REAL and index.matrix is not None
        }
        chosen = [
            part for name, part in by_name.items() if re.fullmatch(rf"{re.escape(equation)}(_[0-9p]+)?", name)
        ]
        if not chosen:
            raise InputError(
                f"Score test: the fit has no equation '{equation}'. {suggestion(equation, by_name)}"
            )
        moments = []
        for number, present in chosen:
            # What the equation already spans is removed first, so that a near twin of a term still counts.
            spanned, terms = np.linalg.qr(present)[0], _unit_columns(addition.matrix)
            new = terms - spanned @ (spanned.T @ terms)
            moments.append(self._index_slopes[:, [number]] * new[:, np.linalg.norm(new, axis=0) > 1e-9])
        return self.test(f"Score: {equation} + {label}", np.hstack(moments))

    @cached_property
    def _index_slopes(self) -> Floats:
        slopes = np.empty((self._sample.size, len(self._likelihood.indices)))
        for rows, out in self._objective.row_values(self._position):
            slopes[rows] = out.slope.T
        return slopes

    @cached_property
    def _score_basis(self) -> Floats:
        scores = self._objective.by_row(self._position)[1] * np.sqrt(self._sample.weights)[:, None]
        return np.linalg.qr(_unit_columns(scores))[0]


def _unit_columns(matrix: Floats) -> Floats:
    lengths = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(lengths > 0, lengths, 1.0)


def usual_wald_tests(estimate: Estimate, restrictions: Mapping[str, Sequence[str]]) -> list[ChiSquareTest]:
    """Each equation's slopes together, and the model's own groups of parameters."""
    estimated = [
        p.name
        for p, status in zip(estimate.parameters, estimate.status, strict=True)
        if status == ESTIMATED and p.transform is REAL
    ]
    groups: dict[str, Sequence[str]] = {}
    for name in estimated:
        equation, _, term = name.partition(".")
        if term != "Intercept" and f"{equation}.Intercept" in estimate.names:
            groups[f"the slopes of {equation} are 0"] = [
                *groups.get(f"the slopes of {equation} are 0", ()),
                name,
            ]
    tests = []
    for label, members in {**groups, **restrictions}.items():
        part = estimate.select([name for name in members if name in estimated])
        if test := ChiSquareTest.wald(label, part.values, part.covariance):
            tests.append(test)
    return tests

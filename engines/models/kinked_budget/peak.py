"""From an optimum to an estimate, with what binds and what the data cannot identify named."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from engines.errors import listing
from engines.estimation.constrained import RIDGE, Local, Search
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import AT_BOUND, ESTIMATED, UNRELIABLE, Estimate
from engines.estimation.maximum_likelihood import Maximum
from engines.findings import Finding, doubt, grave, note
from engines.models.kinked_budget.coordinates import COHERENCY, SHAPES, Coordinates, taste_moments
from engines.models.kinked_budget.specification import (
    BETA,
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    SIGMA_HOURS,
    A,
    B,
)
from engines.numerics.arrays import Floats

FLAT_BEND = 1e-5  # a curvature, where the scores and the search's ridge would give 1
FAINT = 0.15  # tastes whose spread is below this share of the noise show only in a few rows
_VAGUE = 0.6  # a standard error of a log, beyond which the ridge of shape and scale is too curved for one
_DOUBTFUL, _REJECTED = 1.64, 2.58  # score statistics of a bound, in standard errors
_NO_RESPONSE = 0.01  # a wage effect, in the units of the coordinates
# What a parameter on its bound says, and the remedy.
_BOUNDS = {
    BETA: (
        "is at its bound just below 0: the data show no fall in hours as income rises, which the model needs",
        "Do not quote income elasticities. Check that income leaves out the person's own pay.",
    ),
    A: (
        "is at its bound just above 0: the data show no rise in hours with the net wage, which linear supply needs",
        "Do not quote wage elasticities. Leave out extreme wages.",
    ),
    B: (
        "is at its bound of 0: hours do not bend backward in the wage, so the supply function is linear",
        'Use options.supply = "linear".',
    ),
    SIGMA_HOURS: (
        "is at its lower bound: tastes explain all the variation in hours",
        "Compare the observed and predicted hours.",
    ),
}


@dataclass(frozen=True, kw_only=True)
class Peak(Maximum):
    """An optimum within the coherent region."""

    search: Search[Coordinates]
    position: Floats
    local: Local  # along the constraints that bind
    spread: Local  # what the covariance rests on
    is_faint: bool  # whether tastes hardly show, so that their shape was held

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        """The local axes as changes in every parameter, and in the objective's coordinates."""
        coordinates, axes = self.search.coordinates, self.spread.axes
        changes = np.zeros((len(coordinates.names), axes.shape[1]))
        changes[coordinates.is_free] = coordinates.jacobian(self.position) @ axes
        # The scale's bound is on the spread of tastes, so the scale still moves with β.
        changes[np.isin(coordinates.names, list(set(self.spread.binding) - {GAMMA_SCALE}))] = 0.0
        return changes, self.search.conversion(self.spread.position)[1] @ axes

    @property
    def bounded(self) -> list[str]:
        return [name for name in self.local.binding if name not in (COHERENCY, GAMMA_SCALE)]

    def sensitivity(self) -> Floats:
        changes, theirs = self._axes
        return changes @ _inverse(self.spread.curvature) @ theirs.T

    def influence(self) -> Floats:
        scores = self.objective.by_row(self.search.conversion(self.spread.position)[0])[1]
        return (scores * self.sample.weights[:, None]) @ self.sensitivity().T

    def covariance(self, kind: str) -> Floats:
        if kind in SANDWICHES:
            return sandwich(self.influence(), self.sample.clusters)
        changes = self._axes[0]
        curvature = (self.spread.curvature + self.spread.curvature.T) / 2
        if kind == "opg":
            curvature = self.spread.axes.T @ self.search.at(self.spread.position).outer @ self.spread.axes
        sizes, turn = np.linalg.eigh(curvature)
        root = changes @ turn / np.sqrt(np.maximum(np.abs(sizes), 1e-3 * FLAT_BEND))
        return root @ root.T

    def flat(self) -> list[str]:
        """The parameters that move in a direction in which the criterion does not bend down."""
        changes, curvature = self._axes[0], self.spread.curvature
        sizes, turn = np.linalg.eigh((curvature + curvature.T) / 2)
        variances = (changes @ turn) ** 2 / np.maximum(np.abs(sizes), 1e-3 * FLAT_BEND)
        is_flat = variances[:, sizes < FLAT_BEND].sum(axis=1) > 0.5 * variances.sum(axis=1)
        return [name for name, own in zip(self.search.coordinates.names, is_flat, strict=True) if own]

    def estimate(self, covariance: str) -> Estimate:
        estimate = super().estimate(covariance)
        status = dict(zip(estimate.names, estimate.status, strict=True))
        findings = [self._at_bound(name) for name in self.bounded if name in _BOUNDS]
        vague, cause = self._vague_tastes(estimate)
        status |= {GAMMA_SHAPE: ESTIMATED} if self.is_faint else {}
        if vague := [name for name in vague if status.get(name) == ESTIMATED]:
            message = (
                f"The data cannot identify {listing(vague)}: {cause}. No standard error is shown; the derived "
                "values give the mean and spread of tastes."
            )
            if GAMMA_SHAPE in vague:
                findings.append(doubt("weakly-identified", message, f"Hold {GAMMA_SHAPE} in [fixed].", vague))
            else:  # forecasts use only the spread in hours
                findings.append(note("weakly-identified", message, "Quote random.sd_hours instead.", vague))
        status |= dict.fromkeys(vague, UNRELIABLE) | dict.fromkeys(self.bounded, AT_BOUND)
        if COHERENCY in self.local.binding:
            findings.append(self._coherency_binds())
        findings += self._imposed_wage_effect()
        return replace(estimate, status=tuple(status.values())).with_findings(*findings)

    def _at_bound(self, name: str) -> Finding:
        fact, remedy = _BOUNDS[name]
        others = "take it as given" if name in self.spread.binding else "allow for its being uncertain"
        message = f"{name} {fact}. It has no standard error, and the others {others}."
        if name == B:
            return note("at-bound", message, remedy, [name])
        return doubt("at-bound", message, remedy, [name])

    def _coherency_binds(self) -> Finding:
        errors = "take it as an equality" if COHERENCY in self.spread.binding else "gain nothing from it"
        statistic = self._score_statistic(COHERENCY)
        message = (
            f"The coherency constraint binds: the data would take preferences {statistic:.1f} standard errors "
            f"beyond it, to where utility does not exist on every budget. The standard errors {errors}."
        )
        remedy = 'A lower options.wage_cap loosens it, and supply = "linear" does not need it.'
        if statistic > _DOUBTFUL:
            return doubt("constraint-binds", message, remedy)
        return note("constraint-binds", message, remedy)

    def _imposed_wage_effect(self) -> list[Finding]:
        """Where only a bound keeps hours from falling with the wage, it is the bound that gives the elasticity."""
        specification, slope = self.search.coordinates.specification, self.values()[A]
        bound = COHERENCY if specification.is_quadratic else A
        is_nil = slope * specification.wage_unit < _NO_RESPONSE * specification.hours_unit
        if not (self.converged and is_nil and bound in self.local.binding):
            return []
        if (statistic := self._score_statistic(bound)) < _REJECTED:
            return []
        return [
            grave(
                "slutsky-violated",
                f"The data would have hours fall with the net wage, by {statistic:.1f} standard errors, which "
                f"breaks the Slutsky condition. The fit stops at {A} = {slope:.2g}, so its wage elasticities of "
                "about zero are imposed and not estimated.",
                "Leave out extreme wages. If the wage is pay over hours, an error in hours pulls its effect down: "
                'use a wage that was asked directly, or model = "wage-hours" with options.correlated = true.',
                [A],
            )
        ]

    def _score_statistic(self, constraint: str) -> float:
        """The root of the Lagrange multiplier test of letting one constraint go, with the others kept."""
        state, step, weights = self.search.at(self.position), self.local.step, self.sample.weights
        variance = np.mean(weights**2) * state.outer + RIDGE * np.eye(len(self.position))

        def distance(normals: Floats) -> float:
            axes = null_space(normals) if len(normals) else np.eye(len(variance))
            gradient = axes.T @ state.gradient
            return float(gradient @ np.linalg.solve(axes.T @ variance @ axes, gradient))

        others = step.normals[np.array(step.binding) != constraint]
        return float(np.sqrt(max(distance(others) - distance(step.normals), 0.0)))

    def _vague_tastes(self, estimate: Estimate) -> tuple[list[str], str]:
        values, free = estimate.by_name(), self.search.coordinates.free
        if GAMMA_SHAPE not in free and GAMMA_SCALE not in free and not self.is_faint:
            return [], ""
        both, spread, flat = [GAMMA_SHAPE, GAMMA_SCALE], taste_moments(values)[1], self.flat()
        errors = dict(zip(estimate.names, np.sqrt(np.diag(estimate.covariance)), strict=True))
        is_vague = {name: name in flat or errors[name] > _VAGUE * values[name] for name in both}
        if self.is_faint or GAMMA_SCALE in self.local.binding or are_faint(values):
            return both, (
                f"random tastes move hours by {spread:.2g}, against noise of {values[SIGMA_HOURS]:.3g}, "
                "and the other standard errors are those of somewhat larger tastes, to be safe"
            )
        if GAMMA_SHAPE in self.local.binding:
            if values[GAMMA_SHAPE] < sum(SHAPES) / 2:
                return both, f"tastes are as skewed as the search allows, at a shape of {SHAPES[0]:g}"
            return [*both, CONSTANT], "tastes show no skew to the right, so any large shape fits as well"
        if is_vague[GAMMA_SHAPE]:
            return [*both, CONSTANT], "the skewness of tastes hardly shows, and it alone tells these apart"
        if BETA in self.local.binding or is_vague[GAMMA_SCALE]:
            return [GAMMA_SCALE], f"tastes move hours by {BETA} times the scale, and one of them hardly shows"
        return [], ""


def are_faint(values: Mapping[str, float]) -> bool:
    return GAMMA_SCALE in values and taste_moments(values)[1] < FAINT * values[SIGMA_HOURS]


def _inverse(curvature: Floats) -> Floats:
    left, sizes, right = np.linalg.svd(curvature)
    return (right.T / np.maximum(sizes, 1e-3 * FLAT_BEND)) @ left.T

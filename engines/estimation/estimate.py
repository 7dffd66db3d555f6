"""What an estimator returns."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy

from engines.estimation.parameters import Parameter
from engines.findings import Finding
from engines.numerics.arrays import Floats
from engines.numerics.linear import block_diagonal

ESTIMATED, FIXED, AT_BOUND, UNRELIABLE = "estimated", "fixed", "at bound", "unreliable"
FIRST_STAGE = "first stage"


class Value(NamedTuple):
    estimate: float
    std_error: float | None


@dataclass(frozen=True)
class ChiSquareTest:
    name: str
    statistic: float
    degrees_of_freedom: int

    @classmethod
    def wald(cls, label: str, gap: Floats, covariance: Floats) -> "ChiSquareTest | None":
        """None where the covariance is singular."""
        scale = np.sqrt(np.diag(covariance))
        if not (len(scale) and scale.all()):
            return None
        correlation, z = covariance / np.outer(scale, scale), gap / scale
        if np.linalg.eigvalsh(correlation)[0] < 1e-12:
            return None
        return cls(f"Wald: {label}", float(z @ np.linalg.solve(correlation, z)), len(z))

    @property
    def p_value(self) -> float:
        return float(scipy.special.chdtrc(self.degrees_of_freedom, max(self.statistic, 0.0)))


@dataclass(frozen=True)
class Estimate:
    """Values and their covariance on the user's scale. Rows of held parameters are zero."""

    parameters: tuple[Parameter, ...]
    values: Floats
    covariance: Floats
    status: tuple[str, ...]
    log_likelihood: float | None = None
    converged: bool = True
    iterations: int = 0
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()  # facts about how it was reached
    derived: Mapping[str, Value] = field(default_factory=dict)
    tests: tuple[ChiSquareTest, ...] = ()

    @classmethod
    def held(cls, parameters: Sequence[Parameter], values: Mapping[str, float]) -> "Estimate":
        count = len(parameters)
        held_values = np.array([values[parameter.name] for parameter in parameters])
        return cls(tuple(parameters), held_values, np.zeros((count, count)), (FIXED,) * count)

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.values.tolist(), strict=True))

    def as_start(self) -> dict[str, float]:
        """For a refit. Fixed values are left out, since a start can free what a model holds by default."""
        return self.with_status(ESTIMATED, FIRST_STAGE, AT_BOUND, UNRELIABLE)

    def std_errors(self) -> list[float | None]:
        variances = np.diag(self.covariance)
        return [
            float(np.sqrt(variance)) if status in (ESTIMATED, FIRST_STAGE) else None
            for variance, status in zip(variances, self.status, strict=True)
        ]

    def with_findings(self, *findings: Finding) -> "Estimate":
        return replace(self, findings=(*self.findings, *findings))

    def marked(self, status: str, names: Collection[str]) -> "Estimate":
        pairs = zip(self.names, self.status, strict=True)
        return replace(self, status=tuple(status if name in names else own for name, own in pairs))

    def note(self, *notes: str) -> "Estimate":
        return replace(self, notes=(*self.notes, *notes))

    def with_derived(self, derived: Mapping[str, Value]) -> "Estimate":
        return replace(self, derived={**self.derived, **derived})

    def as_first_stage(self, label: str) -> "Estimate":
        status = tuple(FIRST_STAGE if status == ESTIMATED else status for status in self.status)
        return replace(self, status=status, findings=tuple(found.about(label) for found in self.findings))

    def with_status(self, *statuses: str) -> dict[str, float]:
        """The values of the parameters that have one of these."""
        pairs = zip(self.by_name().items(), self.status, strict=True)
        return {name: value for (name, value), status in pairs if status in statuses}

    def select(self, names: Sequence[str]) -> "Estimate":
        """The named parameters, in that order."""
        place = {name: position for position, name in enumerate(self.names)}
        chosen = [place[name] for name in names]
        return replace(
            self,
            parameters=tuple(self.parameters[i] for i in chosen),
            values=self.values[chosen],
            covariance=self.covariance[np.ix_(chosen, chosen)],
            status=tuple(self.status[i] for i in chosen),
        )

    def joined(self, other: "Estimate") -> "Estimate":
        """This estimate followed by the parameters and messages of a separate one."""
        return replace(
            self.with_findings(*other.findings).note(*other.notes),
            parameters=self.parameters + other.parameters,
            values=np.concatenate([self.values, other.values]),
            covariance=block_diagonal(self.covariance, other.covariance),
            status=self.status + other.status,
            converged=self.converged and other.converged,
        )

    def with_gradient(self, value: float, gradient: Floats) -> Value:
        """A function of the parameters with its delta-method error; none if it rests on an unsound one."""
        unsound = any(s == UNRELIABLE and g != 0 for s, g in zip(self.status, gradient, strict=True))
        variance = float(gradient @ self.covariance @ gradient)
        return Value(float(value), None if unsound or not variance > 0 else variance**0.5)

    def delta_method(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> dict[str, Value]:
        """Named functions of the parameters, differentiated numerically."""
        values = self.by_name()
        centre = function(values)
        gradients = np.zeros((len(centre), len(values)))
        for column, (name, value) in enumerate(values.items()):
            step = 1e-5 * (np.sqrt(self.covariance[column, column]) or abs(value) or 1.0)
            above, below = (function({**values, name: value + move}) for move in (step, -step))
            gradients[:, column] = [(above[key] - below[key]) / (2 * step) for key in centre]
        return {key: self.with_gradient(centre[key], row) for key, row in zip(centre, gradients, strict=True)}

"""The choices that every estimator obeys."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from engines.estimation.progress import Monitor


@dataclass(frozen=True)
class Settings:
    start: Mapping[str, float] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    covariance: str = "hessian"
    max_iterations: int = 200
    monitor: Monitor = field(default_factory=Monitor)
    is_preliminary: bool = False  # its standard errors will be replaced or ignored

    def holding(self, values: Mapping[str, float]) -> "Settings":
        return replace(self, fixed={**self.fixed, **values})

    def for_starting_values(self) -> "Settings":
        """For a preliminary fit: the cheapest covariance, and not cut short by the user's limit."""
        return replace(self, start={}, covariance="hessian", max_iterations=max(self.max_iterations, 100))

    def silent(self) -> "Settings":
        return replace(self, monitor=self.monitor.silent())

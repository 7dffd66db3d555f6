"""A selection problem: who works, what is seen for them, and the two equations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engines.estimation.likelihood import Index, Likelihood, RowValues, even_blocks
from engines.estimation.parameters import CORRELATION, POSITIVE
from engines.models.selection.likelihood import kernels
from engines.numerics.arrays import Bools, Floats, Ints
from engines.sample import Design, Sample


class Names(NamedTuple):
    """Parameter names; a model that uses this as its first stage gives its own."""

    participation: str = "participation"
    outcome: str = "outcome"
    sigma: str = "errors.sigma"
    rho: str = "errors.rho"
    mills: str = "errors.lambda"


@dataclass(frozen=True)
class SelectionProblem:
    sample: Sample
    works: Floats
    outcome: Floats  # NaN where it is not seen
    participation_design: Design
    outcome_design: Design
    names: Names

    @cached_property
    def seen(self) -> Bools:
        return ~np.isnan(self.outcome)

    @cached_property
    def participation_index(self) -> Index:
        return Index.linear(self.names.participation, self.participation_design)

    @cached_property
    def outcome_index(self) -> Index:
        return Index.linear(self.names.outcome, self.outcome_design, used=self.seen)

    @cached_property
    def likelihood(self) -> Likelihood:
        def kernel(rows: Ints, indices: Floats, out: RowValues) -> None:
            kernels.selection(self.works[rows], self.outcome[rows], indices, *out)

        scalars = Index.scalar(self.names.sigma, POSITIVE), Index.scalar(self.names.rho, CORRELATION)
        return Likelihood(
            [self.participation_index, self.outcome_index, *scalars], kernel, even_blocks(self.sample.size)
        )

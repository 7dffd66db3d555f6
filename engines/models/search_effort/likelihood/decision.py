"""The likelihood of `search-decision` (thesis, equations 6.13 to 6.16).

    ln w = x'η + σv,    employed if c₁ + u₁ > 0,    searching if c₂ + u₂ > 0

Given v, each u has mean r·v and variance 1 − r², where r is its correlation with v. A row contributes the
density of its wage, if that is seen, times a bivariate normal probability. Where only the non-employed are
asked about search, the employed contribute as in Heckman's model.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engines.estimation.correlations import Correlations
from engines.estimation.curvatures import with_differences
from engines.estimation.likelihood import Hessian, Index, Likelihood, RowValues
from engines.estimation.parameters import CORRELATION, POSITIVE
from engines.models.selection.likelihood import kernels
from engines.models.selection.likelihood.problem import Names, SelectionProblem
from engines.numerics.arrays import Bools, Floats, Ints
from engines.numerics.bivariate_normal import log_bivariate_cdf
from engines.numerics.normal import LOG_SQRT_2PI
from engines.numerics.pool import share_out
from engines.sample import Sample

SIGMA, WAGE_EMPLOYED = "errors.sigma_wage", "errors.corr_wage_employed"


class SearchNames(NamedTuple):
    """The search equation of one state, and its correlations with the other two."""

    equation: str

    @property
    def with_wage(self) -> str:
        return f"errors.corr_wage_{self.equation}"

    @property
    def with_employed(self) -> str:
        return f"errors.corr_employed_{self.equation}"


def who_searches(sample: Sample) -> str:
    """Labour force surveys count as searching only those who have no job."""
    employed, searching = (sample.columns[role] == 1 for role in ("employed", "searching"))
    return (
        "non-employed" if employed.any() and searching.any() and not searching[employed].any() else "everyone"
    )


class DecisionProblem:
    def __init__(self, sample: Sample, by_state: bool, searchers: str) -> None:
        self.sample, self.by_state, self.has_search_on_job = sample, by_state, searchers == "everyone"
        self.employed: Bools = sample.columns["employed"] == 1
        self.searching: Bools = (sample.columns["searching"] == 1) & (self.has_search_on_job | ~self.employed)
        self.log_wage = np.where(self.employed, np.log(sample.columns["wage"]), np.nan)
        self.seen = ~np.isnan(self.log_wage)
        self.on_job, self.off_job = map(
            SearchNames, ("search_e", "search_u") if by_state else ("search",) * 2
        )
        order = ("wage", "employed", self.on_job.equation)[: 2 + self.has_search_on_job]
        self.correlations = Correlations.among("errors.corr", order, order)

    @cached_property
    def selection(self) -> SelectionProblem:
        """The wage and employment equations without the search equation."""
        names, designs = Names("employed", "wage", SIGMA, WAGE_EMPLOYED), self.sample.designs
        works = self.employed.astype(float)
        return SelectionProblem(
            self.sample, works, self.log_wage, designs["employed"], designs["wage"], names
        )

    @property
    def searchers(self) -> dict[str, Bools]:
        """The rows that each search equation covers."""
        if not self.has_search_on_job:
            return {self.off_job.equation: ~self.employed}
        if self.by_state:
            return {self.on_job.equation: self.employed, self.off_job.equation: ~self.employed}
        return {self.on_job.equation: np.ones(self.sample.size, bool)}

    @property
    def unused(self) -> dict[str, float]:
        """The parameters of search on the job, where there is none. They are held at 0."""
        if self.has_search_on_job:
            return {}
        own = [self.on_job.equation, self.on_job.with_employed] if self.by_state else []
        return {p.name: 0.0 for name in (*own, self.on_job.with_wage) for p in self.indices[name].parameters}

    @cached_property
    def indices(self) -> dict[str, Index]:
        designs = self.sample.designs
        correlations = dict.fromkeys(
            [WAGE_EMPLOYED, self.on_job.with_wage, self.on_job.with_employed, self.off_job.with_employed]
        )
        covered = {self.on_job.equation: np.ones(self.sample.size, bool), **self.searchers}
        return {
            "wage": Index.linear("wage", designs["wage"], self.seen),
            "employed": Index.linear("employed", designs["employed"]),
            **{name: Index.linear(name, designs["search"], rows) for name, rows in covered.items()},
            SIGMA: Index.scalar(SIGMA, POSITIVE),
            **{name: Index.scalar(name, CORRELATION) for name in correlations},
        }

    @cached_property
    def likelihood(self) -> Likelihood:
        kinds = self.seen, self.employed & ~self.seen, ~self.employed
        blocks = [block for kind in kinds for block in share_out(np.flatnonzero(kind), 1024, 8192)]
        indices = list(self.indices.values())
        kernel = with_differences(self._block, indices)
        return Likelihood(indices, kernel, blocks, Hessian.COSTLY)

    def _block(self, rows: Ints) -> tuple[Callable[[Floats], tuple[Floats, Floats]], Sequence[int]]:
        search, has_wage = self.on_job if self.employed[rows[0]] else self.off_job, self.seen[rows[0]]
        names = ["employed", search.equation, search.with_employed]
        names += ["wage", SIGMA, WAGE_EMPLOYED, search.with_wage] if has_wage else []
        if only_works := self.employed[rows[0]] and not self.has_search_on_job:
            names = ["employed", "wage", SIGMA, WAGE_EMPLOYED]
        places = [list(self.indices).index(name) for name in names]
        signs = 2.0 * np.array([self.employed[rows], self.searching[rows]]) - 1

        def evaluate(at: Floats) -> tuple[Floats, Floats]:
            own, slope = at[places], np.zeros_like(at)
            if only_works:
                found = _heckman(self.log_wage[rows], own)
            elif has_wage:
                found = _with_wage(signs, self.log_wage[rows], own)
            else:
                found = _two_probits(signs, own[:2], own[2])
            slope[places] = np.vstack(found[1:])
            return found[0], slope

        return evaluate, [
            place for place, name in zip(places, names, strict=True) if self.indices[name].parameters
        ]


def _heckman(log_wage: Floats, at: Floats) -> tuple[Floats, ...]:
    """The value for a worker in the selection model, as a density of the wage itself, and its slopes."""
    out = RowValues.zeros(len(at), len(log_wage), False)
    kernels.selection(np.ones(len(log_wage)), log_wage, at, *out)
    return out.value - np.nan_to_num(log_wage), out.slope


def _two_probits(signs: Floats, c: Floats, rho: Floats) -> tuple[Floats, ...]:
    """ln Φ₂(q₁c₁, q₂c₂; q₁q₂ρ) with q = ±1, and its slopes in c and ρ."""
    both = signs[0] * signs[1]
    value, in_first, in_second, in_rho = log_bivariate_cdf(signs[0] * c[0], signs[1] * c[1], both * rho)
    return value, signs * [in_first, in_second], both * in_rho


def _with_wage(signs: Floats, log_wage: Floats, at: Floats) -> tuple[Floats, ...]:
    """The value, and its slopes in the order of `at`: c₁, c₂, ρ, x'η, σ, r₁, r₂."""
    c, rho, mean, sigma, r = at[:2], at[2], at[3], at[4], at[5:]
    v, left = (log_wage - mean) / sigma, np.sqrt(1 - r * r)
    given, partial = (c + r * v) / left, (rho - r[0] * r[1]) / (left[0] * left[1])
    value, in_given, in_partial = _two_probits(signs, given, partial)
    in_rho, in_v = in_partial / (left[0] * left[1]), np.sum(in_given * r / left, axis=0) - v
    in_r = in_given * (v + r * c) / left**3 + in_partial * partial * r / left**2 - in_rho * r[::-1]
    density = -0.5 * v * v - LOG_SQRT_2PI - np.log(sigma) - log_wage
    return value + density, in_given / left, in_rho, -in_v / sigma, -(in_v * v + 1) / sigma, in_r

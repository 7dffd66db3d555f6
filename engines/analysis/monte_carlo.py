"""Monte Carlo experiments: simulate from known parameters, fit several estimators, and do it again.

experiment = Experiment.on(model, truth, [Variant("sml", {"draws": 1}), Variant("ml")], rows=849)
summaries = monte_carlo(experiment, 20)
summaries["sml:draws=1"].statistics["errors.rho"].bias
"""

import math
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engines.analysis.fitting import fit_model, settings_for
from engines.analysis.hours_error import check_hours_error, misreported
from engines.analysis.monte_carlo_data import check_rows, simulated_sample, unused_parameters
from engines.analysis.monte_carlo_summary import Figure, Fit, Replication, Summary, summarise
from engines.analysis.replications import Workers, attempt, replicate
from engines.declaration import Declaration
from engines.errors import InputError, listing, suggestion
from engines.estimation.estimate import FIXED, Estimate, Value
from engines.estimation.parameters import REAL, Transform, match_values
from engines.estimation.progress import Monitor
from engines.findings import gravest_first
from engines.models.base import Model, Values, build_model
from engines.numerics.levels import Z_95
from engines.sample import Sample

# Further figures of a fit by name, such as elasticities. A `Value` carries a standard error too.
Figures = Callable[[Model, Estimate], Mapping[str, float | Value]]


@dataclass(frozen=True)
class Variant:
    """An estimator, with the options that differ from the true model's."""

    estimator: str
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    fixed: Values = field(default_factory=dict)  # beside those that the experiment holds
    start: Values = field(default_factory=dict)  # empty for a fair test: a user does not know the truth

    @property
    def label(self) -> str:
        changes = (f"{key}={str(v).lower() if isinstance(v, bool) else v}" for key, v in self.options.items())
        return self.name or ":".join([self.estimator, *changes])


@dataclass(frozen=True)
class Experiment:
    """Plain data, so that it can travel to other processes. Make one with `Experiment.on`."""

    declaration: Declaration
    sample: Sample
    estimator: str
    options: Mapping[str, Any]
    truth: Values
    unused: Sequence[str]  # parameters that the simulator does not use, and the figures that rest on them
    variants: Sequence[Variant]
    held: Sequence[str]
    freed: Sequence[str]
    rows: int | None
    seed: int
    figures: Figures | None
    hours_error: float

    @classmethod
    def on(
        cls,
        model: Model,
        truth: Values,
        variants: Sequence[Variant],
        *,
        rows: int | None = None,
        seed: int = 0,
        held: Iterable[str] = (),
        freed: Iterable[str] = (),
        figures: Figures | None = None,
        hours_error: float = 0.0,
        monitor: Monitor | None = None,
    ) -> "Experiment":
        """`model` simulates at `truth`. The fits hold the parameters in `held` at their true values,
        and estimate those in `freed` even where the model would hold them by default.

        Without `rows` every replication has the sample's own covariates; with it, each draws its own.
        The true value of a derived or further figure is found on each replication's sample.
        """
        check_rows(rows)
        check_hours_error(model.sample, hours_error)
        truth = match_values("fixed", truth, (*model.parameters, *model.spare_parameters))
        if lacking := [parameter.name for parameter in model.parameters if parameter.name not in truth]:
            raise InputError(f"There is no true value for {listing(lacking)}. Give one for every parameter.")
        labels = [variant.label for variant in variants]
        if not labels or len(set(labels)) < len(labels):
            raise InputError(f"Name at least one estimator, and each only once, not: {listing(labels)}.")
        held = tuple(held)
        for name in set(held) - truth.keys():
            raise InputError(f"There is no parameter '{name}' to hold. {suggestion(name, truth)}")
        experiment = cls(
            model.declaration,
            model.sample,
            model.estimator,
            model.options,
            truth,
            unused_parameters(model, truth, monitor or Monitor()),
            tuple(variants),
            held,
            tuple(freed),
            rows,
            seed,
            figures,
            hours_error,
        )
        for variant in variants:  # what is wrong in every replication is refused before the first
            known = [option.name for option in model.declaration.options]
            for name in variant.options.keys() - set(known):
                raise InputError(f"{variant.label}: there is no option '{name}'. {suggestion(name, known)}")
            fitted = experiment._model(variant, model.sample, 0)
            settings_for(fitted, variant.start, variant.fixed, Monitor())
        return replace(experiment, unused=[*experiment.unused, *experiment._resting_on_unused(model)])

    def run(
        self, numbers: Sequence[int], monitor: Monitor, workers: Workers | None = None
    ) -> Generator[tuple[int, Replication], None, None]:
        """These replications, as they finish. Each depends only on the experiment and its number."""
        return replicate(self.replication, numbers, monitor, workers)

    def replication(self, number: int, monitor: Monitor) -> Replication:
        rng = np.random.default_rng([self.seed, number])
        # Fresh simulation draws too: with one set throughout, their error would pass for bias.
        draws_seed = int(rng.integers(2**31))
        true_model = build_model(self.declaration, self.sample, self.estimator, self.options)
        simulated = attempt(lambda: simulated_sample(true_model, self.truth, self.rows, rng)[0])
        if isinstance(simulated, str):
            return {variant.label: Fit({}, f"No sample. {simulated}") for variant in self.variants}
        true_values = self._true_values(true_model, simulated)
        reported = misreported(simulated, self.hours_error, rng)

        def fit(variant: Variant) -> Fit:
            began = time.perf_counter()
            found = attempt(
                lambda: self._fit(variant, self._model(variant, reported, draws_seed), true_values, monitor)
            )
            return replace(
                Fit({}, found) if isinstance(found, str) else found, seconds=time.perf_counter() - began
            )

        return {variant.label: fit(variant) for variant in self.variants}

    def _model(self, variant: Variant, sample: Sample, seed: int) -> Model:
        checked = self.declaration.complete_options(variant.options)
        options = {**self.options, "seed": seed, **{name: checked[name] for name in variant.options}}
        return build_model(
            self.declaration, sample, self.declaration.estimator(variant.estimator).name, options
        )

    def _true_values(self, true_model: Model, sample: Sample) -> dict[str, float]:
        values = self._derived(true_model, sample, self.truth)
        values |= {parameter.name: self.truth[parameter.name] for parameter in true_model.parameters}
        return {name: value for name, value in values.items() if name not in self.unused}

    def _derived(self, true_model: Model, sample: Sample, values: Values) -> dict[str, float]:
        def derived() -> dict[str, float]:
            model = true_model.on(sample)
            estimate = model.interpret(Estimate.held(true_model.parameters, values))
            return {name: value.estimate for name, value in self._further(model, estimate).items()}

        found = attempt(derived)
        return {} if isinstance(found, str) else found

    def _resting_on_unused(self, true_model: Model) -> list[str]:
        if not self.unused:
            return []
        moved = {**self.truth, **{name: 0.9 * self.truth[name] or 0.1 for name in self.unused}}
        with np.errstate(all="ignore"):
            before, after = (self._derived(true_model, self.sample, values) for values in (self.truth, moved))
        return [name for name, value in before.items() if after.get(name) != value]

    def _further(self, model: Model, estimate: Estimate) -> dict[str, Value]:
        figures = self.figures(model, estimate) if self.figures else {}
        return dict(estimate.derived) | {
            name: value if isinstance(value, Value) else Value(value, None) for name, value in figures.items()
        }

    def _fit(self, variant: Variant, model: Model, true_values: Values, monitor: Monitor) -> Fit:
        held = {p.name: self.truth[p.name] for p in model.parameters if p.name in self.held}
        fixed = {**held, **variant.fixed}
        estimate = fit_model(model, variant.start, fixed, monitor)
        if defaults := {
            name: value
            for (name, value), status in zip(estimate.by_name().items(), estimate.status, strict=True)
            if status == FIXED and name in self.freed and name not in fixed
        }:
            estimate = fit_model(model, {**defaults, **variant.start}, fixed, monitor)
        if not estimate.converged or not np.isfinite(estimate.values).all():
            return Fit({}, next((found.text for found in gravest_first(estimate.findings)), "Not converged."))
        parts = zip(estimate.parameters, estimate.values, estimate.std_errors(), estimate.status, strict=True)
        figures = {
            p.name: _figure(Value(value, error), true_values.get(p.name), p.transform, status)
            for p, value, error, status in parts
        }
        for name, further in self._further(model, estimate).items():
            if further.estimate is not None and math.isfinite(further.estimate):
                figures.setdefault(name, _figure(further, true_values.get(name), REAL, "derived"))
        return Fit(figures)


def monte_carlo(
    experiment: Experiment, replications: int, monitor: Monitor | None = None, workers: Workers | None = None
) -> dict[str, Summary]:
    """The whole experiment at once, by the variants' labels."""
    monitor, done = monitor or Monitor(), {}
    monitor.stage(f"Monte Carlo, {replications:,} replications")
    for number, replication in experiment.run(range(replications), monitor, workers):
        done[number] = replication
        monitor.share_done(len(done), replications)
    return summarise(done, [variant.label for variant in experiment.variants])


def _figure(value: Value, true: float | None, transform: Transform, status: str) -> Figure:
    """The 95% interval is the one that a fit reports: symmetric on the scale that was searched."""
    estimate, error, covers = float(value.estimate), value.std_error, None
    error = float(error) if error is not None and math.isfinite(error) and status != FIXED else None
    true = float(true) if true is not None and math.isfinite(true) else None
    if error is not None and true is not None:
        distance = abs(transform.to_free(estimate) - transform.to_free(true))
        covers = bool(distance * abs(transform.slope(estimate)) <= Z_95 * error)
    return Figure(estimate, error, true, covers, status)

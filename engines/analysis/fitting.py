"""Fitting any model: the settings from its options, the covariance, and the derived values."""

from collections.abc import Mapping
from dataclasses import replace

from engines.analysis.bootstrap import bootstrap
from engines.analysis.replications import Workers
from engines.errors import Incompatible
from engines.estimation.estimate import Estimate
from engines.estimation.parameters import match_values
from engines.estimation.progress import Monitor
from engines.estimation.settings import Settings
from engines.models.base import Model
from engines.numerics.pool import serial_blas


def fit_model(
    model: Model,
    start: Mapping[str, float],
    fixed: Mapping[str, float],
    monitor: Monitor,
    workers: Workers | None = None,
) -> Estimate:
    """`workers` take the bootstrap's replications."""
    settings = settings_for(model, start, fixed, monitor)
    with serial_blas():
        if settings.covariance == "bootstrap":
            settings = replace(settings, covariance="hessian", is_preliminary=True)
            estimate = bootstrap(model, model.estimate(settings), settings, workers)
        else:
            estimate = model.estimate(settings)
        return model.interpret(estimate)


def settings_for(
    model: Model, start: Mapping[str, float], fixed: Mapping[str, float], monitor: Monitor
) -> Settings:
    known = (*model.parameters, *model.spare_parameters)
    return Settings(
        match_values("start", start, known),
        match_values("fixed", fixed, known),
        covariance_kind(model),
        model.options["max_iterations"],
        monitor,
    )


def covariance_kind(model: Model) -> str:
    """The covariance asked for, or the one that the sample implies. Weights and clusters are never ignored."""
    estimator = model.declaration.estimator(model.estimator)
    is_weighted, is_clustered = model.sample.sampling_weights is not None, model.sample.clusters is not None
    implied = "cluster" if is_clustered else "robust" if is_weighted else model.default_covariance()
    kind: str = model.options["covariance"] or implied
    if is_weighted and not estimator.takes_weights:
        raise Incompatible(
            f"The {estimator.name} estimator cannot use data.weights. Remove them, or choose another."
        )
    if is_clustered and kind not in ("cluster", "bootstrap"):
        raise Incompatible(f'covariance = "{kind}" would ignore data.cluster. Use "cluster" or "bootstrap".')
    if is_weighted and kind in ("hessian", "opg"):
        raise Incompatible(
            f'covariance = "{kind}" is wrong under sampling weights. Use "robust" or "bootstrap".'
        )
    if kind == "cluster" and not is_clustered:
        raise Incompatible(
            'covariance = "cluster" needs the column of the clusters: add cluster = "…" under [data].'
        )
    if kind not in estimator.covariances:
        raise Incompatible(
            f'The {estimator.name} estimator has no "{kind}" covariance. It has: {", ".join(estimator.covariances)}.'
        )
    return kind

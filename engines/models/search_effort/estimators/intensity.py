"""`sml` for `search-intensity`: wage offers first, then effort and durations given them."""

from dataclasses import replace

import numpy as np

from engines.errors import InputError, listing
from engines.estimation.covariance import SANDWICHES, sandwich
from engines.estimation.estimate import Estimate
from engines.estimation.maximiser import maximise
from engines.estimation.maximum import Maximum
from engines.estimation.objective import Objective
from engines.estimation.optimum import SIMULATED
from engines.estimation.settings import Settings
from engines.estimation.stages import after_first_stage
from engines.models.discounting import with_discount_held
from engines.models.first_stage import WageFit
from engines.models.search_effort.behaviour.intensity import NO_PLAN
from engines.models.search_effort.checks.sample import refuse_unidentified, unused_parameters
from engines.models.search_effort.estimators.first_stage import fit_wages
from engines.models.search_effort.estimators.starts import Start
from engines.models.search_effort.likelihood.intensity import SpellLikelihood
from engines.models.search_effort.likelihood.spells import Spells


def estimate(spells: Spells, settings: Settings) -> Estimate:
    spells.check()
    for name in (parameter.name for channels in spells.channels for parameter in channels.normalised):
        if settings.fixed.get(name, 1.0) != 1 or settings.start.get(name, 1.0) != 1:
            raise InputError(f"{name} sets a scale and is always 1. Remove it from [start] and [fixed].")
    settings, doubts, notes = with_discount_held(settings, spells.duration, 200)
    if unused := {name: at for name, at in unused_parameters(spells).items() if name not in settings.fixed}:
        settings = settings.holding(unused)
        notes.append(
            f"No spell depends on {listing(list(unused))}. They are held at values that mean nothing."
        )
    refuse_unidentified(spells, settings.fixed)

    wages = fit_wages(spells, settings)
    given = {**settings.start, **settings.fixed, **wages.estimate.by_name()}
    start, settings, hessian = Start(spells, given), replace(settings, start={}), None
    if start.is_given:
        for channels in spells.channels:
            channels.correlations.completed(given)
    else:
        start.match_totals()
    _refuse_impossible(spells, start, settings)
    if not start.is_given:
        first, *later = start.stages(settings.fixed)
        start.drop_shifts(maximise([first], spells.sample, start.values, settings).values())
        nearly = maximise(later, spells.sample, start.values, settings)
        start.values, hessian = nearly.values(), nearly.hessian

    draws = spells.options["draws"]
    settings.monitor.stage(f"Simulated ML, {draws:,} draws")
    likelihood = SpellLikelihood(spells, given, draws).exact(settings.fixed)
    maximum = maximise(likelihood, spells.sample, start.values, settings, SIMULATED, hessian)
    settings.monitor.stage("Standard errors")
    return _with_first_stage(spells, maximum, wages, settings).with_findings(*doubts).note(*notes)


def _refuse_impossible(spells: Spells, start: Start, settings: Settings) -> None:
    likelihood = SpellLikelihood(spells, start.values, 1, [*start.values.keys() & start.shifts]).preliminary()
    objective = Objective(likelihood, spells.sample.weights, start.values, settings.monitor)
    spells.sample.refuse(
        ~np.isfinite(objective.by_row(np.zeros(0))[0]), f"The model gives no chance to {{rows}}. {NO_PLAN}"
    )


def _with_first_stage(spells: Spells, maximum: Maximum, wages: WageFit, settings: Settings) -> Estimate:
    """Both stages, with errors that allow for the first (Murphy and Topel 1985)."""
    estimate = maximum.estimate(settings.covariance).joined(wages.estimate)
    if settings.is_preliminary or not (estimate.converged and wages.estimate.covariance.any()):
        return estimate
    first = wages.influence()
    influence = after_first_stage(
        maximum,
        wages.estimate.by_name(),
        first,
        lambda moved: SpellLikelihood(spells, moved, spells.options["draws"]).exact(),
        monitor=settings.monitor,
    )
    if settings.covariance in SANDWICHES:
        return replace(estimate, covariance=sandwich(np.hstack([influence, first]), spells.sample.clusters))
    # The second stage conditions on wages, so its own error is taken as independent of the first's.
    scale = np.linalg.norm(first, axis=0) + 1e-300
    passed_on = np.linalg.lstsq(first / scale, influence - maximum.influence())[0].T / scale
    mixing = np.eye(len(estimate.values))
    mixing[: len(passed_on), len(passed_on) :] = passed_on
    return replace(estimate, covariance=mixing @ estimate.covariance @ mixing.T)

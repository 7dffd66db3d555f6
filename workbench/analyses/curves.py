"""The profile likelihood and the labour supply curve, as records."""

from collections.abc import Sequence

import numpy as np

from engines.analysis.bands import BandRequest
from engines.analysis.fitting import settings_for
from engines.analysis.profile import profile_likelihood
from engines.analysis.soundness import constant_income
from engines.analysis.supply_curve import FACTORS, supply_curve
from engines.errors import InputError, suggestion
from engines.estimation.estimate import FIRST_STAGE, Estimate
from engines.estimation.progress import Monitor
from engines.findings import doubt, grave
from engines.models.base import Scenario
from workbench.analyses.records import band_record, finite
from workbench.analyses.verdict import verdict_record
from workbench.runs.store import Record
from workbench.study.binding import Binding

_LEVEL = 0.95


def profile_record(
    binding: Binding, estimate: Estimate, parameter: str, between: Sequence[float] | None, monitor: Monitor
) -> Record:
    if between and not (len(between) == 2 and np.isfinite(between).all()):
        raise InputError("The range of a profile is two finite numbers.")
    model, ends = binding.model, (min(between), max(between)) if between else None
    settings = settings_for(model, {}, binding.study.fixed, monitor)
    profile = profile_likelihood(model, estimate, settings, parameter, ends)
    findings, notes = [], []
    if failed := int(np.isnan(profile.change).sum()):
        message = f"{failed} of the refits did not converge, and are left out."
        findings.append(doubt("failed-replications", message, "Try a narrower range."))
    if (gain := np.nanmax(profile.change)) > 0.01:
        best = profile.values[np.nanargmax(profile.change)]
        message = f"The log-likelihood is {gain:.3g} higher at {best:.5g}."
        findings.append(
            (grave if gain > 1 else doubt)("several-optima", message, "Fit again with that in [start].")
        )
    lower, upper = profile.interval(_LEVEL) if estimate.converged and gain <= 0.01 else (None, None)
    if model.sample.sampling_weights is not None or model.sample.clusters is not None:
        lower = upper = None
        notes.append(
            "With weights or clusters a likelihood ratio is not chi-square, so it gives no interval."
        )
    elif FIRST_STAGE in estimate.status:
        notes.append("The profile takes the first stage as known, so its interval may be too narrow.")
    return {
        "parameter": profile.name,
        "estimate": profile.estimate,
        "std_error": profile.std_error,
        "values": profile.values.tolist(),
        "log_likelihood_change": [finite(change) for change in profile.change],
        "level": _LEVEL,
        "lower": lower,
        "upper": upper,
        **verdict_record(findings),
        "notes": notes,
    }


def supply_record(
    binding: Binding, estimate: Estimate, wanted: str | None, request: BandRequest, monitor: Monitor
) -> Record:
    """The inputs are the model's own, and for a reduced form its covariates."""
    model = binding.model
    inputs = [*model.inputs, *binding.raised_covariates(0.0)]
    if not (inputs and model.declaration.has_elasticities):
        raise InputError("This fit has no wage, income or continuous covariate to vary.")
    if not model.sample.budget.any_wage:
        raise InputError(
            "A budget file holds net income at one wage only, so it gives no curve. Use a tax file."
        )
    name = wanted or inputs[0]
    if name not in inputs:
        raise InputError(f"This fit has no input '{name}'. {suggestion(name, inputs)}")

    def scenario(factor: float) -> Scenario:
        if name in model.inputs:
            return Scenario({name: factor})
        roles = [role for role in model.inputs if model.sample.sources.get(role) == name]
        return Scenario(dict.fromkeys(roles, factor), binding.raised_covariates(factor - 1)[name])

    curve = supply_curve(model, estimate, {factor: scenario(factor) for factor in FACTORS}, request, monitor)
    findings = model.forecast_findings(estimate.by_name())
    findings += constant_income(model, is_raised=True) if name == "income" else []
    return {
        "input": name,
        "inputs": inputs,
        "factors": list(curve.factors),
        "curves": {
            outcome: [band_record(curve.bands, (f, o)) for f in range(len(curve.factors))]
            for o, outcome in enumerate(curve.outcomes)
        },
        "level": request.level,
        "draws": request.draws,
        **verdict_record([*findings, *curve.bands.findings]),
    }

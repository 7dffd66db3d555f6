"""The engine's results as plain records: what `--json` prints, runs store and the screen shows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engines.analysis.bands import BandRequest, Bands
from engines.analysis.elasticities import Elasticities
from engines.analysis.noise import Noise
from engines.errors import InputError, listing
from engines.estimation.estimate import FIRST_STAGE, FIXED, ChiSquareTest, Estimate
from engines.estimation.parameters import REAL, Parameter
from engines.findings import doubt
from engines.models.histogram import Histogram
from workbench.analyses.verdict import verdict_record
from workbench.runs.store import Record
from workbench.study.binding import Binding

_ROUNDING = 1e-9
_NOISY = 0.2  # of a standard error; it adds 2% to it


def finite(value: Any) -> float | None:
    """JSON has no NaN. Adding zero turns −0.0 into 0.0."""
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None


def figure(value: Any) -> float | None:
    """A mean, a change or an elasticity, without the rounding error of a difference that should be zero."""
    return 0.0 if value is not None and abs(value) < _ROUNDING else finite(value)


def share(value: Any) -> float | None:
    known = finite(value)
    return None if known is None else min(max(round(known, 12), 0.0), 1.0) + 0.0


def estimate_record(estimate: Estimate) -> Record:
    rows = zip(estimate.names, estimate.values, estimate.std_errors(), strict=True)
    return {
        "converged": estimate.converged,
        "iterations": estimate.iterations,
        "log_likelihood": finite(estimate.log_likelihood),
        "parameters": {name: _value(value, error) for name, value, error in rows},
        "derived": {name: _derived(*value) for name, value in estimate.derived.items()},
        "tests": [chi_square_record(test) for test in estimate.tests],
        "status": dict(zip(estimate.names, estimate.status, strict=True)),
        "transforms": {p.name: p.transform.name for p in estimate.parameters if p.transform is not REAL},
        "covariance": np.nan_to_num(estimate.covariance, posinf=0, neginf=0).tolist(),
    }


def basis_record(binding: Binding) -> Record:
    """What the estimates take from their data, and so must bring along to other data."""
    columns = binding.model.sample.columns
    wages = {role: values[values > 0] for role, values in columns.items() if role.rstrip("12") == "wage"}
    return {
        "codings": {name: formula.levels for name, formula in binding.formulas.items() if formula.levels},
        "options": binding.model.settled_options(),
        "wages": {role: float(f"{np.median(seen):.3g}") for role, seen in wages.items() if len(seen)},
    }


def estimate_from(record: Record, parameters: Sequence[Parameter]) -> Estimate:
    """The part of an estimate that analyses need."""
    if [parameter.name for parameter in parameters] != list(record["parameters"]):
        raise InputError("The run's study no longer gives the parameters that were estimated. Fit it again.")
    return Estimate(
        tuple(parameters),
        np.array([value["estimate"] for value in record["parameters"].values()], dtype=float),
        np.array(record["covariance"], dtype=float).reshape(len(parameters), len(parameters)),
        tuple(record["status"].values()),
        record["log_likelihood"],
        record["converged"],
    )


def chi_square_record(test: ChiSquareTest) -> Record:
    return {
        "name": test.name,
        "statistic": finite(test.statistic),
        "degrees_of_freedom": test.degrees_of_freedom,
        "p_value": finite(test.p_value),
    }


def histogram_records(histograms: Mapping[str, Histogram]) -> Record:
    return {
        name: {
            "labels": list(histogram.labels),
            "observed": list(map(share, histogram.observed)),
            "predicted": list(map(share, histogram.predicted)),
            **{series: list(map(share, shares)) for series, shares in histogram.others.items()},
        }
        for name, histogram in histograms.items()
    }


def band_record(bands: Bands, place: tuple[int, ...] | int) -> Record:
    return {part: figure(getattr(bands, part)[place]) for part in ("estimate", "lower", "median", "upper")}


def elasticity_records(
    found: Elasticities, at: str, step: float, request: BandRequest, by: str | None
) -> Record:
    def rows(group: int) -> list[Record]:
        return [
            {"outcome": outcome, "with_respect_to": name, **band_record(found.bands, (group, i, o))}
            for i, name in enumerate(found.inputs)
            for o, outcome in enumerate(found.outcomes)
        ]

    record: Record = {
        "elasticities": rows(0),
        "at": at,
        "step": step,
        "level": request.level,
        "draws": request.draws,
    }
    if by:
        record |= {
            "by": by,
            "groups": {label: rows(group) for group, label in enumerate(found.groups) if group},
        }
    return record | verdict_record(found.bands.findings)


def noise_record(noise: Noise, fit: Record, repeats: int, draws: int) -> Record:
    parameters = {
        name: {
            **value,
            "noise": finite(spread),
            "ratio": finite(spread / value["std_error"]) if value["std_error"] else None,
        }
        for (name, value), spread in zip(fit["parameters"].items(), noise.parameters, strict=True)
        if fit["status"][name] not in (FIXED, FIRST_STAGE)
    }
    findings = []
    if noise.failures:
        message = f"{noise.failures} of {repeats} refits did not converge, and are left out."
        findings.append(doubt("failed-replications", message, f"Raise options.draws above {draws}."))
    if noisy := [name for name, value in parameters.items() if (value["ratio"] or 0) > _NOISY]:
        message = f"The draws move {listing(noisy)} by over {_NOISY:.0%} of a standard error."
        findings.append(doubt("few-draws", message, f"Raise options.draws above {draws}."))
    about = {
        "repeats": repeats,
        "draws": draws,
        "data": fit["data"],
        "log_likelihood_noise": finite(noise.log_likelihood),
    }
    return {"parameters": parameters, **about, **verdict_record(findings)}


def _value(estimate: float, std_error: float | None) -> Record:
    return {"estimate": finite(estimate), "std_error": finite(std_error)}


def _derived(estimate: float, std_error: float | None) -> Record:
    """Without the last digits, which are rounding error."""
    if (value := finite(estimate)) is None:
        return _value(estimate, std_error)
    return _value(0.0 if abs(value) < 1e-13 * (std_error or 1.0) else float(f"{value:.14g}"), std_error)

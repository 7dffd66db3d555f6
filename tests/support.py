"""What the tests of every likelihood share."""

import warnings

import numpy as np
import pandas as pd
import pytest

import workbench
from engines.estimation.likelihood import Hessian
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from workbench.study.binding import Binding
from workbench.study.calculator_file import names_calculator
from workbench.study.catalogue import shipped, shipped_sample
from workbench.study.study import load_study


def sample_frame(name):
    return pd.read_csv(shipped_sample(name).path)


def shipped_studies():
    """As parameters of a test. Tax-Calculator takes half a minute to compile itself and price a sample."""
    slow = {name: names_calculator(load_study(name).tax) for name in shipped("studies")}
    return [pytest.param(name, marks=[pytest.mark.slow] * is_slow) for name, is_slow in slow.items()]


def changed(study, **tables):
    """A study as a dict, with entries replaced: changed("mroz-probit", options={"link": "logit"})."""
    entries = dict(study) if isinstance(study, dict) else load_study(study).as_dict()
    for key, value in tables.items():
        is_merged = isinstance(value, dict) and key != "tax"
        entries[key] = {**entries.get(key, {}), **value} if is_merged else value
    return entries


def fit(study, frame=None):
    """Fit without Python's warnings; the result still lists them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return workbench.fit(study, frame)


def severities(result):
    """The gravest severity of each code among a result's findings."""
    return {found["code"]: found["severity"] for found in reversed(result.findings)}


def model_of(study, frame=None):
    return Binding(load_study(study), frame).model


def objective_of(model, values):
    return Objective(model.likelihood(values), model.sample.weights, {}, Monitor())


def row_log_likelihoods(model, values):
    objective = objective_of(model, values)
    return objective.by_row(objective.position(values))[0]


def assert_derivatives_match_differences(model, values, step=1e-5, tolerance=1e-6):
    """The gradient, the summed scores and any Hessian, each relative to its largest element."""
    objective = objective_of(model, values)
    has_hessian = objective.likelihood.hessian is not Hessian.NONE
    point = objective.evaluate(objective.position(values), has_hessian)
    assert np.isfinite(point.value)
    pairs = [
        (objective.evaluate(point.position + move, False), objective.evaluate(point.position - move, False))
        for move in step * np.eye(len(point.position))
    ]
    compared = [
        (point.gradient, [(up.value - down.value) / (2 * step) for up, down in pairs]),
        (point.gradient, model.sample.weights @ objective.by_row(point.position)[1]),
    ]
    if has_hessian:
        compared.append((point.hessian, [(up.gradient - down.gradient) / (2 * step) for up, down in pairs]))
    for exact, numerical in compared:
        np.testing.assert_allclose(exact, numerical, rtol=0, atol=tolerance * np.abs(exact).max())


def assert_recovers(result, truth, errors=4.0):
    """Every true value lies within that many standard errors of its estimate."""
    assert result.converged, result.warnings
    found = result.parameters.loc[list(truth)]
    z = (found["estimate"] - pd.Series(truth)) / found["std_error"]
    assert (z.abs() < errors).all(), found.assign(truth=pd.Series(truth), z=z).to_string()


def assert_errors_match_spread(results, names):
    """The mean standard error is within four sampling errors of the spread over replications."""
    assert all(result.converged for result in results)
    estimates, errors = (
        np.array([result.parameters.loc[list(names), part] for result in results])
        for part in ("estimate", "std_error")
    )
    ratio = errors.mean(axis=0) / estimates.std(axis=0, ddof=1)
    assert (np.abs(np.log(ratio)) < 4 / np.sqrt(2 * len(results))).all(), dict(zip(names, ratio, strict=True))


def codes(result, severity=None):
    """Those of a result's findings, or of the ones of that severity."""
    return [found["code"] for found in result.findings if severity in (None, found["severity"])]

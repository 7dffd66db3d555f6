"""The bands of elasticities in the models of participation and continuous hours, against the delta method."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from engines.analysis.bands import BandRequest
from engines.analysis.elasticities import elasticities
from engines.estimation.progress import Monitor
from engines.numerics.linear import square_root
from tests.support import changed
from workbench.analyses.fitted import Fitted
from workbench.study.study import load_study

SLOW = pytest.mark.slow
# Only race sets the wage apart from tastes, so a_w, σ and ρ lie on a long ridge.
RIDGE = changed(
    "cps91-wage-hours",
    data={"subset": "nwifeinc > 1 and age < 35"},
    equations={"taste": "educ + exper + kidlt6", "wage": "educ + exper + I(exper**2 / 100)"},
    options={"supply": "semilog", "correlated": True},
)
# The quadratic ends on the coherency bound, which rightly cuts one side of a band short.
UNBOUND = changed("kinked85-ml", options={"supply": "linear"})


@pytest.mark.parametrize(
    "study",
    [
        "mroz-probit",
        "cps91-grouped",
        "mroz-heckman",
        "cps91-wages",
        "mroz-tobit",
        "mroz-wage-hours",
        pytest.param(RIDGE, id="ridge"),
        *(pytest.param(changed("mroz-wage-hours", estimator=e), id=e) for e in ("mss3", "predicted-wage")),
        pytest.param("wives85-scores", marks=SLOW),
        pytest.param("mroz-kinked", marks=SLOW),
        *(pytest.param(changed(UNBOUND, estimator=e), id=e, marks=SLOW) for e in ("ml", "mss")),
    ],
)
def test_a_band_is_where_the_delta_method_puts_it(study):
    fitted = Fitted.fit(load_study(study), None, Monitor())
    model, estimate = fitted.model, fitted.estimate
    raised = {} if "wage" in model.inputs else fitted.binding.raised_covariates(0.01)

    def bands(move=0.0, draws=0):
        moved = replace(estimate, values=estimate.values + move)
        return elasticities(model, moved, "sample", 0.01, BandRequest(0.9, draws), Monitor(), raised).bands

    band, errors = bands(draws=400), np.sqrt(np.diag(estimate.covariance))
    scale = np.where(errors > 0, errors, 1.0)
    axes = errors[:, None] * square_root(estimate.covariance / np.outer(scale, scale))
    slopes = [(bands(1e-3 * axis).estimate - band.estimate)[0, 0] / 1e-3 for axis in axes.T]
    half = special.ndtri(0.95) * np.linalg.norm(slopes, axis=0)
    sides = np.array([band.upper - band.estimate, band.estimate - band.lower])[:, 0, 0] / half
    np.testing.assert_allclose(sides[:, :2], 1, atol=0.2)
    # The third outcome, hours in work, is a small difference of the others, and skewed in the bootstrap too.
    np.testing.assert_allclose(sides.mean(axis=0), 1, atol=0.2)

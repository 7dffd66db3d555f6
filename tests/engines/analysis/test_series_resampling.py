import numpy as np
import pytest

from engines.analysis.monte_carlo_data import simulated_sample
from tests.support import changed, fit, model_of, sample_frame

BOOTSTRAP = {"covariance": "bootstrap", "replications": 100}


def error(frame=None, **tables):
    return fit(changed("us2000-rationing", **tables), frame).parameters["std_error"].iloc[0]


def test_the_bootstrap_of_a_series_keeps_its_serial_correlation_in_any_row_order():
    in_blocks, independent = error(options=BOOTSTRAP), error(options={"covariance": "robust"})
    assert in_blocks > 2 * independent
    shuffled = sample_frame("us2000").sample(frac=1, random_state=0)
    assert error(shuffled, options=BOOTSTRAP) == pytest.approx(in_blocks, rel=1e-6)


def test_the_bootstrap_of_a_series_can_draw_its_clusters():
    frame = sample_frame("us2000").assign(year=lambda table: table.index // 12)
    resampled = error(frame, data={"cluster": "year"}, options=BOOTSTRAP)
    assert resampled == pytest.approx(error(frame, data={"cluster": "year"}), rel=0.3)


def test_a_shorter_series_has_the_first_periods_by_date():
    model = model_of("us2000-rationing", sample_frame("us2000").sample(frac=1, random_state=0))
    sample = simulated_sample(model, {"markets.width": 15_000.0}, 28, np.random.default_rng(0))[0]
    np.testing.assert_array_equal(sample.columns["date"], np.sort(model.sample.columns["date"])[:28])

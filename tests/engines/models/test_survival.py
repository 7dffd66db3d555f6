import numpy as np
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

from engines.models.survival import Durations, compare_survival


def stock_sample(rng, count=40_000):
    """Quick and slow leavers; the slow ones enter later and are censored sooner."""
    is_slow = rng.random(count) < 0.5
    rate = np.where(is_slow, 0.03, 0.2)
    entry = rng.exponential(np.where(is_slow, 12, 2)) * (rng.random(count) < 0.8)
    left, watched = rng.exponential(1 / rate), np.where(is_slow, 6.0, 18.0)
    return Durations(entry + np.minimum(left, watched), left < watched, entry, np.ones(count)), rate


def test_kaplan_meier_matches_statsmodels_with_ties_and_delayed_entry():
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 4, 300) + 0.5
    length, ended = np.ceil(entry + rng.exponential(5, 300)), rng.random(300) < 0.7
    ages, surviving = Durations(length, ended, entry, np.ones(300)).kaplan_meier()
    peer = SurvfuncRight(length, ended.astype(int), entry=entry)
    np.testing.assert_allclose(ages, peer.surv_times)
    np.testing.assert_allclose(surviving, peer.surv_prob, atol=1e-12)


def test_a_weight_counts_as_repeated_rows():
    rng = np.random.default_rng(1)
    spells, times = stock_sample(rng, 200)[0], rng.integers(1, 4, 200)
    parts = spells.length, spells.ended, spells.entry
    repeated = Durations(*(np.repeat(part, times) for part in parts), np.ones(times.sum()))
    np.testing.assert_allclose(Durations(*parts, 1.0 * times).kaplan_meier(), repeated.kaplan_meier())


def test_the_true_model_matches_under_selective_entry_and_censoring_and_a_wrong_one_does_not():
    spells, rate = stock_sample(np.random.default_rng(2))
    right = compare_survival(spells, lambda rows, ages: rate[rows, None] * ages)
    wrong = compare_survival(spells, lambda rows, ages: 1.3 * rate[rows, None] * ages)
    assert np.abs(right.observed - right.predicted).max() < 0.01
    assert np.abs(wrong.observed - wrong.predicted).max() > 0.07
    histogram = right.histogram()
    assert len(histogram.labels) == len(histogram.observed)
    assert histogram.predicted.sum() == pytest.approx(1) and histogram.predicted.min() >= 0
    np.testing.assert_allclose(histogram.observed, histogram.predicted, atol=0.01)


def test_a_lone_early_exit_does_not_empty_the_curve():
    entry = np.array([0.0, *[2.0] * 20])
    spells = Durations(np.array([1.0, *range(3, 23)]), np.ones(21, bool), entry, np.ones(21))
    fit = compare_survival(spells, lambda rows, ages: 0.1 * ages)
    assert (fit.ages[0], fit.observed[0]) == (2, 1)
    assert fit.histogram().labels[0].startswith("2 to")


def test_follow_up_is_recovered_for_spells_that_ended():
    rng = np.random.default_rng(3)
    left = rng.exponential(10, 100)
    spells = Durations(2 + np.minimum(left, 12), left < 12, np.full(100, 2.0), np.ones(100))
    np.testing.assert_allclose(spells.follow_up(rng), 12)
    assert np.isinf(Durations(left, left > 0, 0 * left, np.ones(100)).follow_up(rng)).all()

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engines.analysis.monte_carlo import Experiment, Variant, monte_carlo
from engines.analysis.monte_carlo_data import simulated_sample
from engines.analysis.monte_carlo_summary import Figure, Fit, summarise
from engines.declaration import Role
from engines.errors import Cancelled, InputError
from engines.estimation.progress import Monitor
from engines.models.selection.model.tobit import Tobit
from tests.support import model_of

TRUTH = {"hours.Intercept": 1.0, "hours.x": 2.0, "errors.sigma": 3.0}
SELECTED = {
    "participation.Intercept": 0.2,
    "participation.x": 0.8,
    "participation.z": 1.0,
    "outcome.Intercept": 1.0,
    "outcome.x": 0.5,
    "errors.sigma": 1.0,
    "errors.rho": 0.7,
}


def frame(rows):
    x, z, u = np.random.default_rng(1).standard_normal((3, rows))
    return pd.DataFrame({"x": x, "z": z, "y": np.maximum(u, 0), "group": np.arange(rows) ** 0.5 // 1})


def tobit(rows=300, **data):
    study = {"model": "tobit", "data": data, "columns": {"hours": "y"}, "equations": {"hours": "x"}}
    return model_of(study, frame(rows))


def selection():
    columns, equations = {"works": "y > 0", "outcome": "y"}, {"participation": "x + z", "outcome": "x"}
    return model_of({"model": "selection", "columns": columns, "equations": equations}, frame(1000))


def test_statistics_follow_their_definitions():
    figures = [(1.0, 0.5, True), (2.0, 0.7, True), (6.0, 0.3, False), (3.0, None, None)]
    fits = [Fit({"a": Figure(value, error, 2.0, covers, "estimated")}) for value, error, covers in figures]
    fits += [Fit({}, "Stalled in row 7."), Fit({}, "Stalled in row 1,912."), Fit({}, "Flat.")]
    summary = summarise({number: {"ml": fit} for number, fit in enumerate(fits)}, ["ml"])["ml"]
    found = summary.statistics["a"]
    assert (summary.replications, summary.failures) == (7, 3)
    assert summary.reasons == {"Stalled in row 7.": 2, "Flat.": 1}
    assert (found.true, found.mean, found.median, found.bias, found.without_error) == (2, 3, 2.5, 1, 1)
    assert (found.spread, found.rmse, found.mean_std_error, found.coverage) == pytest.approx(
        ((14 / 3) ** 0.5, 4.5**0.5, 0.5, 2 / 3)
    )


def test_a_sound_estimator_is_centred_and_covers_and_a_biased_one_is_exposed():
    variants = [Variant("ml"), Variant("two-step"), Variant("ols")]
    summaries = monte_carlo(Experiment.on(selection(), SELECTED, variants), 80)
    for label in ("ml", "two-step"):
        for name in ("outcome.x", "errors.rho", "marginal_effect.z"):
            found = summaries[label].statistics[name]
            assert abs(found.bias) < 4 * found.bias_error
            assert found.coverage > 0.85
            assert 0.72 < found.mean_std_error / found.spread < 1.38
    assert summaries["two-step"].statistics["errors.lambda"].true is None  # ml has no such parameter
    biased = summaries["ols"].statistics["outcome.x"]
    assert biased.bias < -10 * biased.bias_error
    assert biased.coverage < 0.3


def test_a_replication_depends_only_on_the_seed_and_its_number(monkeypatch):
    def estimates(numbers, threads, seed=0):
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        experiment = Experiment.on(tobit(), TRUTH, [Variant("ml")], rows=200, seed=seed)
        return {number: found["ml"].figures for number, found in experiment.run(numbers, Monitor())}

    whole = estimates(range(6), "1")
    assert estimates([5, 3, 1], "2") | estimates([0, 2, 4], "2") == whole
    assert whole[0] != whole[1]
    assert estimates([0], "1", seed=1)[0] not in whole.values()


def test_fits_start_from_defaults_with_fresh_draws_and_hold_only_what_is_asked(monkeypatch):
    seen, estimate = [], Tobit.estimate

    def watched(model, settings):
        seen.append((settings.start, settings.fixed, model.options["seed"]))
        return estimate(model, settings)

    monkeypatch.setattr(Tobit, "estimate", watched)
    monte_carlo(Experiment.on(tobit(), TRUTH, [Variant("ml")], held=["errors.sigma"]), 3)
    assert [(start, fixed) for start, fixed, _ in seen] == [({}, {"errors.sigma": 3.0})] * 3
    assert len({seed for _, _, seed in seen}) == 3


def test_failures_are_counted_with_their_reasons():
    variants = [Variant("ml", {"max_iterations": 0}), Variant("ml")]
    summaries = monte_carlo(Experiment.on(tobit(), TRUTH | {"hours.Intercept": -6.0}, variants, rows=12), 20)
    assert summaries["ml:max_iterations=0"].failures == 20
    summary = summaries["ml"]
    assert 0 < summary.failures == sum(summary.reasons.values()) < 20
    assert any("nobody in the sample works" in reason for reason in summary.reasons)
    assert summary.statistics["hours.x"].count == 20 - summary.failures


def test_a_further_figure_has_its_own_true_value():
    def ratio(model, estimate):
        return {"ratio": estimate.by_name()["hours.x"] / estimate.by_name()["errors.sigma"]}

    statistics = monte_carlo(Experiment.on(tobit(), TRUTH, [Variant("ml")], figures=ratio), 4)[
        "ml"
    ].statistics
    assert statistics["ratio"].true == 2 / 3
    expected = statistics["hours.x"].estimates / statistics["errors.sigma"].estimates
    np.testing.assert_allclose(statistics["ratio"].estimates, expected)


def test_a_bootstrap_can_run_inside_a_replication():
    variant = Variant("ml", {"covariance": "bootstrap", "replications": 30}, "boot")
    summaries = monte_carlo(Experiment.on(tobit(), TRUTH, [variant, Variant("ml")]), 2)
    boot, plain = (summaries[label].statistics["hours.x"].mean_std_error for label in ("boot", "ml"))
    assert boot != plain
    assert boot == pytest.approx(plain, rel=0.4)


def test_a_parameter_that_the_simulator_ignores_has_no_true_value():
    model = selection()
    two_step = type(model)(model.declaration, model.sample, "two-step", model.options)
    experiment = Experiment.on(two_step, SELECTED | {"errors.lambda": -5.0}, [Variant("two-step")])
    assert experiment.unused == ["errors.lambda", "outcome_effect.x", "outcome_effect.z"]
    found = monte_carlo(experiment, 2)["two-step"].statistics["errors.lambda"]
    assert (found.true, found.bias, found.coverage) == (None, None, None)


def test_clusters_are_drawn_whole():
    model = tobit(cluster="group")
    sample = simulated_sample(model, TRUTH, 1000, np.random.default_rng(0))[0]
    assert sample.size == 1000
    for cluster in range(sample.clusters.max()):
        members = sample.row_numbers[sample.clusters == cluster] - 1
        assert list(members) == list(
            np.flatnonzero(model.sample.clusters == model.sample.clusters[members[0]])
        )


def test_a_time_series_keeps_its_order():
    model = tobit(8)
    declaration = replace(model.declaration, roles=(*model.declaration.roles, Role("date", "", "date")))
    dated = replace(model.sample, columns={**model.sample.columns, "date": 2000 + np.arange(8) / 4})
    series = Tobit(declaration, dated, "ml", model.options)
    sample = simulated_sample(series, TRUTH, 19, np.random.default_rng(0))[0]
    assert list(sample.row_numbers - 1) == [number % 8 for number in range(19)]
    np.testing.assert_allclose(sample.columns["date"], 2000 + np.arange(19) / 4)


def test_an_experiment_can_be_cancelled():
    events = []
    with pytest.raises(Cancelled):
        monte_carlo(
            Experiment.on(tobit(), TRUTH, [Variant("ml")]),
            10**6,
            Monitor(events.append, lambda: len(events) > 3),
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": {"hours.x": 1.0}}, "no true value for hours.Intercept"),
        ({"variants": [Variant("mle")]}, "no estimator 'mle'"),
        ({"variants": [Variant("ml", {"drawz": 1})]}, "Did you mean 'draws'"),
        ({"variants": [Variant("ml", {"covariance": "cluster"})]}, "needs the column of the clusters"),
        ({"variants": [Variant("ml"), Variant("ml")]}, "only once"),
        ({"held": ["hours.w"]}, "no parameter 'hours.w'"),
        ({"rows": 0}, "rows, not 0"),
    ],
)
def test_a_wrong_experiment_is_refused_before_it_starts(changes, message):
    with pytest.raises(InputError, match=message):
        Experiment.on(tobit(), **{"truth": TRUTH, "variants": [Variant("ml")]} | changes)

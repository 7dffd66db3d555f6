"""Budget functions, which are priced as calculators are."""

import threading
import time

import numpy as np
import pandas as pd
import pytest

import workbench
from benchmarks.interpolation import kinked, largest_gap, with_notch, with_three_notches
from engines.estimation.progress import Monitor
from tests.support import changed, fit, severities
from workbench.analyses.fitted import Fitted
from workbench.study.study import load_study


def couples(function, **tables):
    """About 700 couples, a tenth of whom lack both wages."""
    return changed(
        "cps91-couples", tax=None, budget=function, data={"subset": "38 <= husage <= 41"}, **tables
    )


def test_integrated_wages_give_the_estimates_and_the_reform_of_the_tax_file():
    priced, taxed = fit(couples(kinked)), fit(couples(None) | {"tax": "us-1991"})
    gap = (priced.parameters["estimate"] - taxed.parameters["estimate"]) / taxed.parameters["std_error"]
    assert gap.abs().max() < 0.03
    np.testing.assert_allclose(priced.parameters["std_error"], taxed.parameters["std_error"], rtol=0.01)
    assert severities(priced)["interpolated-incomes"] == "note"
    np.testing.assert_allclose(*(r.elasticities(draws=0)["estimate"] for r in (priced, taxed)), atol=0.003)
    one, other = (r.reform("us-1991-credit", draws=0).effects["estimate"] for r in (priced, taxed))
    np.testing.assert_allclose(one, other, rtol=0.05, atol=0.006)


def test_interpolation_invents_no_gains_and_no_losses():
    taxed = fit(couples(None) | {"tax": "us-1991"})
    same = taxed.reform(budget=kinked, draws=0).effects["estimate"]
    assert same[["hours2", "revenue", "gains", "loses"]].abs().max() < 1e-9
    more = taxed.reform(budget=lambda lines: with_notch(50, 400, lines), draws=0).effects["estimate"]
    assert more["gains"] > 0.05
    assert more["loses"] == more["worse_off"] == 0


def test_estimates_near_notches_are_within_a_tenth_of_a_standard_error():
    assert largest_gap(couples(with_three_notches, options={"draws": 64})) < 0.1


def test_a_coarse_interpolation_is_doubted():
    def saw(lines):
        return kinked(lines) * (1 + (lines["earnings2"] // 40) % 2)

    assert severities(fit(couples(saw, options={"max_iterations": 1})))["interpolated-incomes"] == "doubt"


def test_nan_takes_a_choice_off_the_menu_at_drawn_wages_too():
    def barred(lines):
        return kinked(lines).mask(lines["hours2"] == 50)

    subset = {"data": {"sample": "cps91", "subset": "38 <= husage <= 41 and hours < 45"}}
    shorter = fit(couples(kinked, options={"grid2": [0, 10, 20, 30, 40], "wage_nodes": 5}) | subset)
    result = fit(couples(barred, options={"wage_nodes": 5}) | subset)
    assert result.log_likelihood == pytest.approx(shorter.log_likelihood, abs=1e-3)


@pytest.mark.parametrize(
    "noise",
    [
        lambda lines: np.random.default_rng().random(len(lines)),
        lambda lines: 5.0 * (np.random.default_rng(1).random(len(lines)) < 0.1) * (lines["kidlt6"] > 0),
        lambda lines: 0.01 * lines["earnings1"].mean(),
    ],
    ids=["chance", "position", "company"],
)
def test_an_answer_that_is_not_the_lines_own_is_refused(noise):
    with pytest.raises(workbench.InputError, match="two net incomes"):
        fit(couples(lambda lines: kinked(lines) + noise(lines)))


def test_a_failure_names_its_household():
    frame = pd.read_csv(load_study("cps91-couples").data_path).assign(mark=0)
    row = frame.index[frame["husage"] == 40][17]
    frame.loc[row, "mark"] = 1

    def fussy(lines):
        if (lines["mark"] * lines["hours2"] == 20).any():
            raise KeyError("no such bracket")
        return kinked(lines)

    with pytest.raises(
        workbench.InputError, match=rf"row {row + 1}, at .*hours2 = 20.*no such bracket"
    ) as caught:
        fit(couples(fussy), frame)
    assert isinstance(caught.value.__cause__, KeyError)
    for function, message in (
        (lambda lines: lines["nothing"], "every line that was tried"),
        (
            lambda lines: kinked(lines) / (1 - lines["mark"]),
            f"infinite net income for the household in row {row + 1}",
        ),
        (lambda lines: None, "one finite net income for each"),
    ):
        with pytest.raises(workbench.InputError, match=message):
            fit(couples(function), frame)


@pytest.mark.parametrize("is_safe", [False, True])
def test_calls_fit_in_memory_report_progress_and_keep_to_one_thread(is_safe, monkeypatch):
    monkeypatch.setenv("WORKBENCH_THREADS", "3")
    monkeypatch.setenv("WORKBENCH_MEMORY_GB", "0.4")
    sizes, threads, events = [], set(), []

    def function(lines):
        sizes.append(len(lines))
        threads.add(threading.get_ident())
        time.sleep(0.01)
        return kinked(lines)

    function.thread_safe = is_safe
    Fitted.fit(load_study(couples(function)), None, Monitor(events.append))
    assert 10_000 < max(sizes) < 50_000
    assert len(threads) > 2 if is_safe else threads == {threading.get_ident()}
    assert any(event.get("name", "").startswith("Pricing") for event in events)
    assert any(event["event"] == "progress" and 0 < event["done"] < event["total"] > 1e5 for event in events)


def test_a_law_can_be_used_again_after_a_failure():
    failing = [False]

    def function(lines):
        if failing[0]:
            raise KeyboardInterrupt
        return kinked(lines)

    result = fit(couples(function, estimator="ml"))
    failing[0] = True
    with pytest.raises(KeyboardInterrupt):
        result.elasticities(draws=0)
    failing[0] = False
    wanted = fit(couples(None, estimator="ml") | {"tax": "us-1991"}).elasticities(draws=0)
    pd.testing.assert_frame_equal(result.elasticities(draws=0), wanted, rtol=1e-5)

"""The checks that every model gets."""

import numpy as np
import pytest

from engines.analysis.units import unit_findings
from tests.engines.models.discrete_choice.reference import TAX, VARIANTS, simulated
from tests.support import changed, codes, fit, model_of
from workbench.study.catalogue import shipped

ANNUAL = {"hours": "hours", "income": "1000 * nwifeinc"}
YEARLY_TAX = {
    "income_tax": {"allowance": 3400, "brackets": [[0, 0.15], [8000, 0.22], [20_000, 0.34]]},
    "benefit": [{"name": "stamps", "amount": 1000, "taper": 0.3}],
}


def severities(study):
    return [finding.severity for finding in unit_findings(model_of(study).sample)]


@pytest.mark.parametrize("name", shipped("studies"))
def test_no_shipped_study_mixes_its_units(name):
    assert severities(name) == []


@pytest.mark.parametrize(
    ("study", "changes"),
    [
        ("mroz-kinked", {"columns": ANNUAL}),
        ("mroz-kinked", {"tax": YEARLY_TAX}),
        ("mroz-kinked", {"columns": {"income": "1000 * nwifeinc"}}),
        ("mroz-wives", {"columns": {"income": "1000 * nwifeinc"}}),
        ("mroz-wives", {"columns": {"wage1": "wage * hours"}}),
        ("mroz-couples", {"columns": {"wage1": "huswage * hushrs"}}),
        ("cps91-couples", {"columns": {"wage1": "husearns", "wage2": "earns"}}),
        ("mroz-wage-hours", {"columns": {"hours": "hours", "income": "1000 * nwifeinc / 52"}}),
        ("mroz-wage-hours", {"columns": {"hours": "hours / 52", "income": "1000 * nwifeinc"}}),
        ("cps91-offers", {"columns": {"income": "1000 * nwifeinc"}}),
        ("search85-offered", {"columns": {"benefit": "52 * benefit"}}),
        ("search87-intensity", {"columns": {"benefit": "52 * benefit"}}),
    ],
)
def test_mixed_units_draw_a_finding(study, changes):
    found = severities(changed(study, **changes))
    assert "grave" in found or (found and "wage1" in changes["columns"])


def test_annual_amounts_throughout_are_in_order():
    assert severities(changed("mroz-kinked", columns=ANNUAL, tax=YEARLY_TAX)) == []


def test_an_annual_reform_of_a_weekly_fit_is_unsound():
    assert codes(fit("mroz-couples").reform(YEARLY_TAX, draws=0), "grave")[:1] == ["units"]


def test_predictions_far_from_the_data_are_grave_and_so_is_a_reform_that_rests_on_them():
    variant = VARIANTS["translog"]
    frame, reform = simulated(variant, 4000), TAX | {"benefit": []} | {"title": "No benefit"}
    reform["benefit"] = [{"name": "assistance", "amount": 30, "taper": 0.8}]
    right = fit(variant.study() | {"fixed": variant.values}, frame)
    assert right.verdict == "sound" and right.reform(reform, draws=0).verdict == "sound"
    wrong = fit(variant.study() | {"fixed": variant.values | {"l1.Intercept": 10.0}}, frame)
    assert "poor-fit" in codes(wrong, "grave")
    assert "reform-effects-disagree" in codes(wrong.reform(reform, draws=0), "grave")


def test_an_income_that_never_varies_cannot_carry_its_elasticity():
    assert "constant-income" in codes(fit(changed("mroz-wives", columns={"income": "300"})), "doubt")
    couples = fit(changed("mroz-couples", columns={"income": "20"}))
    assert "constant-income" in codes(couples, "note")
    assert couples.elasticities(draws=0).attrs["verdict"] == "doubtful"


def test_groups_show_a_misfit_that_the_histogram_hides():
    variant = VARIANTS["translog"]
    frame, study = simulated(variant, 6000), variant.study()
    right = fit(study, frame)
    assert "fit-by-construction" in codes(right, "note")
    assert right.checks(by="kids")["verdict"] == "sound"

    study["equations"]["l2"] = "1"
    frame.loc[frame["kids"] == 3, "h2"] = 0
    wrong = fit(study, frame)
    np.testing.assert_allclose(wrong.predict()["observed"], wrong.predict()["predicted"], atol=1e-6)
    table = wrong.predict_by("kids")
    assert "poor-fit-by-group" in [finding["code"] for finding in table.attrs["findings"]]
    hours = table.xs(("kids", "hours2"), level=("by", "outcome"))
    np.testing.assert_allclose(hours["observed"], frame.groupby("kids")["h2"].mean())
    assert set(table.index.unique("by")) == {"kids", "wage1 quintile", "wage2 quintile"}


def test_missing_wages_are_grouped_by_their_prediction():
    checks = fit("mroz-wives").checks(by="hours > 0")
    assert list(checks["groups"]) == ["hours > 0", "predicted wage1 quintile"]
    assert "grouped-by-outcome" in [finding["code"] for finding in checks["findings"]]
    assert all(
        0 < g["means"]["participation1"]["observed"] < 1 for g in checks["groups"]["predicted wage1 quintile"]
    )


def test_several_signs_of_one_fault_make_one_finding():
    result = fit(changed("mroz-kinked", estimator="iv", columns={"hours": "hours"}))
    (poor,) = (found for found in result.findings if found["code"] == "poor-fit")
    assert poor["severity"] == "grave"
    assert "mean hours" in poor["message"] and "mean participation" in poor["message"]
    (units,) = (found for found in result.findings if "same period" in found["message"])
    assert units["severity"] == "grave" and "looks weekly" in units["message"]

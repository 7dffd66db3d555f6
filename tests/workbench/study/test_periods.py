import numpy as np
import pytest

from engines.errors import InputError
from tests.support import changed, fit, severities
from workbench.study.periods import in_period
from workbench.study.rule_changes import rule_changes
from workbench.study.study import load_study
from workbench.tui.tax_form import tax_fields, tax_rules


def rules(times, **units):
    return {
        **units,
        "income_tax": {
            "allowance": f"{10 * times} + {5 * times} * kidslt6",
            "brackets": [[0, 0.1], [80 * times, 0.3]],
        },
        "contribution": [{"rate": 0.05, "threshold": 8 * times, "ceiling": 150 * times}],
        "benefit": [{"amount": 40 * times, "taper": 0.2, "disregard": 100 * times}],
        "credit": [{"phase_in": 0.1, "maximum": 6 * times, "threshold": 70 * times, "phase_out": 0.1}],
    }


def test_a_tax_file_for_a_year_gives_the_fit_and_the_reform_of_its_weekly_twin():
    weekly, annual = (fit(changed("mroz-wives", tax=tax)) for tax in (rules(1), rules(52, period="year")))
    np.testing.assert_allclose(annual.parameters["estimate"], weekly.parameters["estimate"], rtol=1e-7)
    assert severities(annual) == severities(weekly) | {"tax-converted": "note"}
    assert "divided by 52" in " ".join(annual.summary().split())
    expected = weekly.reform(rules(1.5), draws=0)
    for other in (rules(78, period="year"), rules(6.5, units={"period": "month"})):
        found = weekly.reform(other, draws=0)
        np.testing.assert_allclose(found.effects["estimate"], expected.effects["estimate"], atol=1e-8)
        assert severities(found)["tax-converted"] == "note"


def test_a_period_that_the_hours_contradict_is_found():
    assert severities(fit(changed("mroz-tobit", units={"period": "week"})))["units"] == "doubt"
    assert "units" not in severities(fit("mroz-tobit"))
    wrong = fit(changed("mroz-wives", tax=rules(1, period="week"), units={"period": "month"}))
    assert any("units.period is a month" in f["message"] and f["severity"] == "grave" for f in wrong.findings)
    assert severities(fit(changed("mroz-wives", tax=rules(1, currency="€"))))["units"] == "doubt"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"units": {"period": "weekly"}}, "'week'"),
        ({"units": {"money": "€"}}, "money"),
        ({"tax": rules(1, period="annual")}, "no period 'annual'"),
        ({"tax": rules(1, period="year", units={"period": "week"})}, "Keep one"),
    ],
)
def test_bad_units_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        load_study(changed("mroz-wives", **tables))


def test_the_tax_form_keeps_a_files_period():
    annual = rules(52, period="year")
    edited = tax_rules({field.key: field.value for field in tax_fields(annual)}, annual)
    assert in_period(edited, "week")["benefit"][0]["amount"] == pytest.approx(40)


def test_only_rules_that_differ_are_listed():
    before, after = rules(1), rules(52, period="year")
    after["income_tax"] |= {"unit": "individual", "brackets": [[0, 0.2]]}
    before["income_tax"]["allowance"], after["income_tax"]["allowance"] = 10, 520
    after["benefit"].insert(0, {"name": "new", "amount": 104})
    before["benefit"][0]["name"] = after["benefit"][1]["name"] = "old"
    assert [
        (c["entry"], c["rule"], c["before"], c["after"]) for c in rule_changes(before, after, "week")
    ] == [
        ("income tax", "rate of bracket 1", 0.1, 0.2),
        ("income tax", "start of bracket 2", 80, None),
        ("income tax", "rate of bracket 2", 0.3, None),
        ("benefit 'new'", "amount", None, 2),
    ]


def test_a_calculators_reform_keeps_the_inputs_of_its_baseline():
    law = {"calculator": "taxcalc", "year": 2022}
    (change,) = rule_changes(
        law | {"inputs": {"children": "kids"}}, law | {"changes": {"EITC_c": [1, 2]}}, "week"
    )
    assert (change["rule"], change["before"], change["after"]) == ("EITC_c", None, [1, 2])

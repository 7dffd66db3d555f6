"""The shipped adapter, against Tax-Calculator called by hand and against the law."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import workbench
from tests.lab_support import command
from tests.support import changed, model_of, sample_frame
from workbench.calculators import installed
from workbench.calculators.us_federal import UsFederal

DOUBLED = {"EITC_c": [1120, 7466, 12328, 13870]}


@pytest.fixture(autouse=True)
def taxcalc(monkeypatch):
    """A few hundred lines take less time than compiling it does."""
    monkeypatch.setenv("NOTAXCALCJIT", "1")
    return pytest.importorskip("taxcalc")


def after_tax(taxcalc, year, changes, **variables):
    policy = taxcalc.Policy()
    reform = {"eitc_claim_prob_scale": 9e99, "actc_claim_prob_scale": 9e99} | changes
    policy.implement_reform({name: {year: value} for name, value in reform.items()})
    policy.set_year(year)
    units = pd.DataFrame(variables).assign(
        RECID=lambda f: f.index + 1, e00200=lambda f: f.e00200p + f.e00200s
    )
    law = taxcalc.Calculator(policy, taxcalc.Records(units, year, None, None), sync_years=False)
    law.calc_all()
    return law.array("aftertax_income")


def lines_of(**columns):
    defaults = {name: about.default for name, about in UsFederal.inputs.items()}
    return pd.DataFrame(defaults | {"income": 0.0, "transfers": 0.0} | columns)


def test_exported_net_incomes_are_its_own_to_the_cent(taxcalc, capsys):
    sample_frame("cps91").head(40).to_csv("few.csv", index=False)
    command(
        capsys,
        "budget",
        "cps91-couples-2022",
        "--data",
        "few.csv",
        "--tax",
        "us-2022-credit",
        "--filled",
        *(
            "--set",
            "equations.wage1=1",
            "--set",
            "equations.wage2=1",
            "--set",
            "equations.works1=",
            "--set",
            "equations.works2=",
        ),
        "--export",
        "net.csv",
        "--columns",
        "husage,age,kidlt6,kidge6",
    )
    lines = pd.read_csv("net.csv")
    children = 2 * np.maximum(lines["kidlt6"], lines["kidge6"])
    own = after_tax(
        taxcalc,
        2022,
        DOUBLED,
        MARS=2,
        e00200p=52 * lines["earnings1"],
        e00200s=52 * lines["earnings2"],
        age_head=lines["husage"],
        age_spouse=lines["age"],
        XTOT=2 + children,
        EIC=children,
        n24=children,
        nu18=children,
        nu06=lines["kidlt6"],
    )
    np.testing.assert_allclose(52 * (lines["net_income"] - lines["income"]), own, rtol=0, atol=0.005)


@pytest.mark.parametrize("year", [2013, 2021])
def test_singles_and_unmarried_couples_file_their_own_returns(taxcalc, year):
    pay, children = np.tile(np.linspace(0, 150_000, 31), 2), np.repeat([0, 2], 31)
    own = after_tax(
        taxcalc,
        year,
        {},
        MARS=np.where(children, 4, 1),
        e00200p=pay,
        e00200s=0.0,
        age_head=40,
        XTOT=1 + children,
        EIC=children,
        n24=children,
        nu18=children,
        e00300=500.0 * (children > 0),
    )
    law, interest = UsFederal(year, {}), 500.0 * (children > 0)
    singles = lines_of(earnings1=pay, children=children, interest=interest, income=interest)
    np.testing.assert_allclose(law.net_income(singles), own, rtol=0, atol=0.005)
    unmarried = singles.assign(earnings2=pay[8], married=0)
    np.testing.assert_allclose(law.net_income(unmarried), own + own[8], rtol=0, atol=0.005)


def test_a_return_worked_out_by_hand():
    """2022, joint, two children, $30,000: $410 of tax, $3,000 + $410 of child credit, and the EIC phasing out."""
    credit = 6164 - 0.2106 * (30_000 - 26_260)
    wanted = 30_000 - 0.0765 * 30_000 + 3000 + credit
    law = UsFederal(2022, {"FICA_ss_trt_employee": 0.072, "FICA_mc_trt_employer": 0.05})
    couple = lines_of(earnings1=[20_000.0], earnings2=10_000.0, children=2)
    wife = lines_of(earnings1=[20_000.0], spouse_earnings=10_000.0, income=10_000.0, children=2)
    for lines in (couple, wife):
        assert law.net_income(lines).item() == pytest.approx(wanted - 0.01 * 30_000, abs=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"year": 2012}, "law of 2013 to"),
        ({"changes": {"EITC_cc": 1}}, "Did you mean 'EITC_c'"),
        ({"changes": {"EITC_c": [1, 2]}}, "4 elements"),
    ],
)
def test_a_law_that_it_lacks_is_refused(change, message):
    with pytest.raises(workbench.InputError, match=message):
        model_of(changed("cps91-couples-2022", tax={"calculator": "taxcalc", "year": 2022} | change))


def test_the_package_declares_the_shipped_adapters():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert project["entry-points"][installed.GROUP] == installed.SHIPPED

"""A reform's report: populations, balancing, labour demand, incentives and each household's results."""

import stat
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.plain import kinked_budget as plain
from tests.engines.models.discrete_choice import reference
from tests.engines.models.discrete_choice.reference import TAX, VARIANTS, simulated
from tests.engines.models.discrete_choice.test_welfare import gini, rules
from tests.lab_support import command, refusal
from tests.support import changed, fit, severities
from workbench import InputError
from workbench.files import write_toml

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUPLES, SINGLES, FIXED = 300, 200, 100
OTHERS = {"columns": {"earnings1": "h1 * w1", "earnings2": "pay2", "income": "mu"}}


@pytest.fixture
def survey():
    parts = (
        simulated(VARIANTS["penalties"], COUPLES),
        simulated(VARIANTS["singles"], SINGLES, 1),
        simulated(VARIANTS["penalties"], FIXED, 2),
    )
    frame = pd.concat([part.assign(kind=kind) for kind, part in enumerate(parts)], ignore_index=True)
    frame["times"], frame["size"] = 1 + frame.index % 3, frame["kids"] + np.where(frame["kind"] == 1, 1, 2)
    return frame.assign(pay2=(frame["h2"] * frame["w2"]).where(frame["kids"] > 0))


def study(kind, free=(), **tables):
    variant = VARIANTS["singles" if kind else "penalties"]
    held = {name: value for name, value in variant.values.items() if name not in free}
    return changed(
        variant.study() | {"data": {"subset": f"kind == {kind}", "weights": "times"}, "fixed": held}, **tables
    )


def test_a_population_is_the_sum_of_its_parts(survey):
    couples, singles = (fit(study(kind), survey) for kind in (0, 1))
    options = {"draws": 0, "equivalence": "sqrt(size)", "persons": "size"}
    reform = couples.reform(rules(0.5, 20), others=singles, fixed_hours=OTHERS, **options)
    fixed = survey[survey["kind"] == 2]
    earnings = [(fixed["h1"] * fixed["w1"]).to_numpy(), fixed["pay2"].fillna(0).to_numpy()]
    gain = fixed["times"] @ (
        reference.net_income(fixed, earnings, 0.5) + 20 - reference.net_income(fixed, earnings)
    )
    apart = sum(result.reform(rules(0.5, 20), **options).totals["estimate"] for result in (couples, singles))
    for name, own in (
        ("revenue", -gain),
        ("equivalent_variation", gain),
        ("excess_burden", 0),
        ("full_time_equivalents1", 0),
    ):
        assert reform.totals.loc[name, "estimate"] == pytest.approx(apart[name] + own)
    assert reform.population["rows_not_covered"] == 0 and "rows-not-covered" not in severities(reform)

    own = reform.households
    assert own["row"].tolist() == list(range(1, len(survey) + 1))
    people = np.repeat(
        own["net_income"] / np.sqrt(survey["size"]), survey["times"] * survey["size"]
    ).to_numpy()
    found = reform.distribution["estimate"]
    assert found["gini", "before"] == pytest.approx(gini(people))
    assert found["poverty_rate", "before"] == pytest.approx(np.mean(people < 0.6 * np.median(people)))
    np.testing.assert_allclose(
        (own["weight"] * own["persons"]).groupby(own["decile"]).sum(), len(people) / 10, rtol=0.05
    )
    # Each group is poor by everyone's line.
    by_run = reform.group_distribution.xs(("run", "poverty_rate", "after"), level=["by", "index", "state"])[
        "estimate"
    ]
    sizes = (own["weight"] * own["persons"]).groupby(own["run"]).sum()
    assert by_run @ sizes / sizes.sum() == pytest.approx(found["poverty_rate", "after"])
    assert "fixed hours" in reform.summary()


def test_runs_are_drawn_apart_and_fixed_hours_add_no_error(survey):
    couples, singles = (fit(study(kind, free=["c.Intercept"]), survey) for kind in (0, 1))

    def width(result, **options):
        band = result.reform(rules(0.5), draws=400, **options).totals.loc["revenue"]
        return band["upper"] - band["lower"]

    assert width(couples, others=singles, fixed_hours=OTHERS) == pytest.approx(
        np.hypot(width(couples), width(singles)), rel=0.12
    )


def test_nobody_is_counted_twice_or_left_out_unsaid(survey):
    couples, singles = (fit(study(kind), survey) for kind in (0, 1))
    reform = couples.reform(TAX, others=singles, draws=0)
    assert (
        reform.population["rows_not_covered"] == FIXED and severities(reform)["rows-not-covered"] == "doubt"
    )
    assert severities(couples.reform(TAX, draws=0))["rows-not-covered"] == "note"
    for options, message in (
        ({"others": fit(study(1, data={"subset": "kind == 1 or times == 3"}), survey)}, "both hold 100 rows"),
        ({"fixed_hours": OTHERS | {"data": {"subset": "kind != 1"}}}, "both hold 300 rows"),
        ({"others": fit(study(1) | {"data": {"subset": "kind == 1"}}, survey)}, "data.weights"),
        ({"persons": "kids"}, "must be a positive number"),
        ({"person": "size"}, "Did you mean 'persons'"),
        ({"fixed_hours": {"columns": {"income": "mu"}}}, "needs earnings1"),
    ):
        with pytest.raises(InputError, match=message):
            couples.reform(TAX, draws=0, **options)
    elsewhere = fit(study(1) | {"tax": rules(0.2)}, survey.assign(more=1))
    assert {"overlap-unchecked", "different-baselines"} <= severities(
        couples.reform(TAX, others=elsewhere, draws=0)
    ).keys()
    named = [
        fit(study(kind, data={"id": "id"}), survey.assign(id=survey.index - 299 * kind)) for kind in (0, 1)
    ]
    with pytest.raises(InputError, match="both hold the ids 1, 2"):
        named[0].reform(TAX, others=named[1], draws=0)


def test_a_partner_cannot_also_stand_alone(survey):
    couples = survey[:COUPLES].assign(id=2 * survey.index[:COUPLES] + 1)
    people = pd.concat(
        [
            couples.assign(mate=couples["id"] + 1, h=couples["h1"], w=couples["w1"]),
            couples.assign(id=couples["id"] + 1, mate=couples["id"], h=couples["h2"], w=couples["w2"]),
        ],
        ignore_index=True,
    )
    paired = fit(study(0, data={"couples": {"person": "id", "partner": "mate"}}), people)
    wives = fit(study(1, data={"subset": "id > mate"}), people)
    with pytest.raises(InputError, match="both hold 300 rows"):
        paired.reform(TAX, others=wives, draws=0)


def test_both_models_can_stand_in_one_population(survey):
    women = plain.simulated(80, 1).assign(times=2)
    kinked = fit(plain.study(nodes=8) | {"data": {"weights": "times"}, "fixed": plain.TRUTH}, women)
    couples = fit(study(0, free=["c.Intercept"]), survey)
    reform = couples.reform(plain.TAX, others=kinked, draws=10, demand_elasticity=-0.5)
    own = reform.households
    assert own["hours1"].notna().all() and own["hours2"].notna().sum() == COUPLES
    assert reform.totals.loc["revenue", "estimate"] == pytest.approx(own["weight"] @ own["revenue"])
    assert "Moves in" in reform.summary()


def test_a_balanced_reform_raises_nothing(survey, capsys):
    survey.to_csv("survey.csv", index=False)
    runs = [
        fit(study(kind, free=["c.Intercept"], data={"file": "survey.csv"})).save(f"run{kind}")
        for kind in (0, 1)
    ]
    write_toml(Path("others.toml"), OTHERS)
    write_toml(Path("grant.toml"), rules(grant=15))
    population = "reform", *runs, "--fixed-hours", "others.toml", "--draws", 20
    found = command(capsys, *population, "--tax", "grant.toml", "--balance", "income_tax.brackets.1.1")[
        "balanced"
    ]
    assert 0.3 == found["was"] < found["band"]["lower"] < found["value"] < found["band"]["upper"]
    write_toml(Path("balanced.toml"), rules(found["value"], 15))
    both = command(
        capsys, *population, "--tax", "balanced.toml", "--tax", "grant.toml", "--households", "each.csv"
    )
    again, unbalanced = (reform["totals"]["revenue"]["estimate"] for reform in both["reforms"])
    assert abs(again) < 1e-7 * abs(unbalanced)
    assert len(pd.read_csv("each.csv")) == 2 * len(survey)
    assert sys.platform == "win32" or stat.S_IMODE(Path("each.csv").stat().st_mode) == 0o600
    assert "Marginal value" in command(
        capsys, *population, "--tax", "balanced.toml", "--tax", "grant.toml", as_json=False
    )
    for options, message in (
        (["--balance", "benefit.0.amount"], "an expression cannot be moved"),
        (["--households", "survey.csv"], "will not be overwritten"),
    ):
        assert message in refusal(capsys, *population, "--tax", "grant.toml", *options)


def test_a_reform_may_have_no_balance_or_two(survey):
    result, key = fit(study(0), survey), "income_tax.brackets.0.1"

    def flat(grant, rate=0.3):
        return rules(grant=grant) | {"income_tax": {"brackets": [[0, rate]]}}

    with pytest.raises(InputError, match=r"no value of income_tax\S+ from -1 to 1"):
        result.reform(flat(250), balance=key, draws=0)
    with pytest.raises(InputError, match="same for every value"):
        result.reform(
            flat(5) | {"credit": [{"phase_in": 0.1, "maximum": 0}]}, balance="credit.0.phase_in", draws=0
        )
    reform = result.reform(flat(100), balance=key, draws=0)
    (other,) = reform.balanced["other_values"]
    assert severities(reform)["several-balances"] == "doubt" and reform.balanced["value"] < other
    assert result.reform(flat(100, other), draws=0).effects.loc["revenue", "estimate"] == pytest.approx(
        0, abs=1e-5
    )


def test_employers_contributions_count_in_revenue_only(survey):
    levy = {"contribution": [{"rate": 0.2, "threshold": 50, "ceiling": 600, "employer": True}]}
    plain_fit, levied = fit(study(0), survey), fit(study(0) | {"tax": TAX | levy}, survey)
    own, couples = plain_fit.reform(TAX | levy, draws=0).households, survey[:COUPLES]
    paid = sum(0.2 * (np.clip(couples[f"h{s}"] * couples[f"w{s}"], 50, 600) - 50) for s in (1, 2))
    np.testing.assert_allclose(own["revenue"], paid, atol=1e-9)
    assert not own[["gain", "hours1_change", "equivalent_variation"]].any(axis=None)
    without, with_levy = (
        r.reform(tax, draws=0).effects["estimate"]
        for r, tax in ((plain_fit, rules(0.5)), (levied, rules(0.5) | levy))
    )
    assert with_levy["revenue_mechanical"] == pytest.approx(without["revenue_mechanical"])
    assert with_levy["revenue_behavioural"] < without["revenue_behavioural"] < 0


def test_wages_move_until_each_market_clears(survey):
    result, couples = fit(study(0, free=["c.Intercept"]), survey), survey[:COUPLES]
    held = result.reform(rules(0.55), draws=40)
    reform = result.reform(rules(0.55), draws=40, demand_elasticity=[-0.3, -1.2], market=["1", "2"])
    found = reform.markets
    for label, elasticity in (("1", -0.3), ("2", -1.2)):
        wage, hours = found.loc[label].loc[["wage", "hours"]].to_numpy()
        assert 0 < wage[1] < wage[0] < wage[3]
        assert 1 + hours[0] == pytest.approx((1 + wage[0]) ** elasticity, abs=1e-5)
        assert np.ptp(np.log1p(hours)) == pytest.approx(-elasticity * np.ptp(np.log1p(wage)), rel=0.1)
        assert (
            held.effects.loc[f"hours{label}", "estimate"]
            < reform.effects.loc[f"hours{label}", "estimate"]
            < 0
        )

    def at_new_wages(lines):
        earnings = [
            lines[f"earnings{s}"].to_numpy() * (1 + found.loc[(str(s), "wage"), "estimate"]) for s in (1, 2)
        ]
        return reference.net_income(lines, earnings, 0.55)

    same = ["hours1", "hours2", "gain", "equivalent_variation"]
    np.testing.assert_allclose(
        reform.effects.loc[same, "estimate"],
        result.reform(at_new_wages, draws=0).effects.loc[same, "estimate"],
    )
    assert reform.effects.loc["revenue_mechanical", "estimate"] == pytest.approx(
        held.effects.loc["revenue_mechanical", "estimate"]
    )
    assert np.isnan(reform.totals.loc["mvpf", "estimate"]) and len(couples) == len(reform.households)
    with pytest.raises(InputError, match="0 or less"):
        result.reform(TAX, demand_elasticity=0.5)


def test_employers_pass_a_levy_on_where_demand_is_elastic(survey):
    levy = TAX | {"contribution": [{"rate": 0.1, "employer": True}]}
    markets = fit(study(0), survey).reform(levy, draws=0, demand_elasticity=-1000).markets["estimate"]
    assert markets.xs("wage", level="measure").item() == pytest.approx(1 / 1.1 - 1, abs=1e-4)


def test_tax_rates_are_those_of_the_rules(survey):
    frame = survey[:4].assign(w1=10.0, w2=20.0, h1=40.0, h2=[0.0, 20, 40, 40], mu=500.0)
    reform = fit(study(0), frame).reform(rules(0.4), draws=0)
    own = reform.households
    for column, rates in {
        "marginal_tax_rate1_before": [0.3] * 4,
        "marginal_tax_rate2_after": [np.nan, 0.4, 0.5, 0.5],
        "participation_tax_rate2_before": [np.nan, 75 / 400, 215 / 800, 215 / 800],
        "entry_tax_rate2_after": [270 / 800, np.nan, np.nan, np.nan],
    }.items():
        np.testing.assert_allclose(own[column], rates, err_msg=column)
    found = reform.incentives["estimate"]["marginal_tax_rate"]
    assert found["mean", "before"] == pytest.approx((0.3 * 9 + 0.5 * 4) / 13)
    assert found["40 to 60", "change"] == pytest.approx(9 / 13)

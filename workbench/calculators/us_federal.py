"""US federal income and payroll taxes, from Tax-Calculator (the package `taxcalc`)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from engines.errors import InputError, suggestion
from workbench.calculators.adapter import Calculator, Input

if TYPE_CHECKING:
    import pandas as pd

_SINGLE, _JOINT, _HEAD_OF_HOUSEHOLD = 1, 2, 4
# Tax-Calculator otherwise draws by row who claims these credits.
_FULL_TAKE_UP = {"eitc_claim_prob_scale": 9e99, "actc_claim_prob_scale": 9e99}
# Inputs that are amounts for a year, with the variables that each fills.
_AMOUNTS = {
    "interest": ("e00300",),
    "dividends": ("e00600", "e00650"),
    "pensions": ("e01500", "e01700"),
    "social_security": ("e02400",),
    "unemployment_benefit": ("e02300",),
    "child_care": ("e32800",),
}


def _count(text: str) -> Input:
    return Input(text, 0, least=0, most=20, whole=True)


def _part_of_income(text: str) -> Input:
    return Input(f"The part of other income that is {text}, in dollars a year.", 0, least=0)


class UsFederal(Calculator):
    package = "taxcalc"
    install = "pip install 'labour-workbench[us]'"
    scope = (
        "It covers federal income tax with its credits, all of them claimed, and the employee's payroll taxes. It "
        "leaves out state and local taxes, the employer's payroll taxes, and benefits such as SNAP, TANF and Medicaid."
    )
    inputs: ClassVar[Mapping[str, Input]] = {
        "children": _count("Children under 17, who count for the child and earned income credits."),
        "children_under_6": _count("How many of the children are under 6."),
        "children_under_13": _count("How many are under 13; at least those under 6."),
        "older_children": _count("Dependants of 17 or 18, or students under 24: no child credit."),
        "age1": Input("The age of person 1.", 40, least=14, most=120),
        "age2": Input("The age of person 2, or of a spouse outside the model.", 40, least=14, most=120),
        "married": Input(
            "1 to file jointly, 0 as unmarried; −1 for jointly wherever there is a partner.",
            -1,
            -1,
            1,
            whole=True,
        ),
        "spouse_earnings": _part_of_income("the pay of a spouse outside the model"),
        "interest": _part_of_income("taxable interest"),
        "dividends": _part_of_income("qualified dividends"),
        "pensions": _part_of_income("taxable pensions"),
        "social_security": _part_of_income("Social Security"),
        "unemployment_benefit": _part_of_income("unemployment insurance"),
        "child_care": Input("Spending on child care, in dollars a year, for its credit.", 0, least=0),
    }
    reads_hours = False
    bytes_per_line = 2400.0

    def __init__(self, year: int, changes: Mapping[str, Any]) -> None:
        import taxcalc

        super().__init__(year, changes)
        first, last = taxcalc.Policy.JSON_START_YEAR, taxcalc.Policy.LAST_BUDGET_YEAR
        if not first <= year <= last:
            raise InputError(f"it has the law of {first} to {last}, and not of {year}.")
        self._policy = taxcalc.Policy()
        known = list(self._policy.keys())
        for name in changes:
            if name not in known:
                raise InputError(f"it has no parameter '{name}'. {suggestion(name, known)}")
            if "_claim_prob_" in name:
                raise InputError(f"{name} would leave take-up to chance, so it cannot be changed. Remove it.")
        reform = {name: value for name, value in _FULL_TAKE_UP.items() if name in known} | dict(changes)
        self._policy.implement_reform(
            {name: {year: value} for name, value in reform.items()}, print_warnings=False
        )
        self._policy.set_year(year)

    def net_income(self, lines: "pd.DataFrame") -> Any:
        import numpy as np
        import pandas as pd

        is_couple = "earnings2" in lines
        if is_couple and lines["spouse_earnings"].any():
            raise InputError(
                "spouse_earnings is for a model of one person, and this one has both. Remove it."
            )
        if (np.maximum(lines["children_under_6"], lines["children_under_13"]) > lines["children"]).any():
            raise InputError("children must count all the children under 17, the younger ones included.")
        second = lines["earnings2" if is_couple else "spouse_earnings"].to_numpy()
        has_partner = is_couple | (second > 0)
        is_joint = np.where(lines["married"] < 0, has_partner, lines["married"] == 1)
        returns = _returns(lines, second * is_joint, is_joint)
        # An unmarried partner files alone. The children and the other income are on the return of person 1.
        apart = np.flatnonzero(has_partner & ~is_joint)
        if len(apart):
            pay, age = second[apart], lines["age2"].to_numpy()[apart].astype(int)
            own = {"MARS": _SINGLE, "e00200": pay, "e00200p": pay, "age_head": age, "XTOT": 1}
            own |= {"nu18": age < 18, "n1820": (age >= 18) & (age < 21), "n21": age >= 21}
            partners = pd.DataFrame(dict.fromkeys(returns, 0) | own).astype(returns.dtypes)
            returns = pd.concat([returns, partners], ignore_index=True)
        taxes = self._taxes(returns)
        taxes[apart] += taxes[len(lines) :]
        gross = lines["earnings1"] + lines.get("earnings2", 0.0) + lines["income"] + lines["transfers"]
        return gross - taxes[: len(lines)]

    def _taxes(self, returns: "pd.DataFrame") -> Any:
        """What each filing unit pays, less any basic income and plus any benefit that a reform repeals."""
        import numpy as np
        import taxcalc

        returns["RECID"] = np.arange(1, len(returns) + 1)
        records = taxcalc.Records(returns, self.year, gfactors=None, weights=None, adjust_ratios=None)
        law = taxcalc.Calculator(self._policy, records, sync_years=False)
        del records
        law.calc_all()
        # Its own after-tax income gives the employer half of the payroll tax, even if a reform raises one side.
        pay, rate = returns[["e00200p", "e00200s"]].to_numpy(), law.policy_param
        covered = np.minimum(pay, rate("SS_Earnings_c")) + np.maximum(pay - rate("SS_Earnings_thd"), 0)
        employers = (rate("FICA_ss_trt_employer") * covered + rate("FICA_mc_trt_employer") * pay).sum(axis=1)
        benefits = law.array("benefit_cost_total") - (returns["e02400"] + returns["e02300"]).to_numpy()
        return law.array("combined") - employers - benefits


def _returns(lines: "pd.DataFrame", spouse_pay: Any, is_joint: Any) -> "pd.DataFrame":
    """The tax return of person 1 on each line, in Tax-Calculator's variables."""
    import numpy as np
    import pandas as pd

    children, older, under_6, under_13, age1, age2 = (
        lines[name].to_numpy().astype(int)
        for name in ("children", "older_children", "children_under_6", "children_under_13", "age1", "age2")
    )
    dependants, under_13, pay = children + older, np.maximum(under_6, under_13), lines["earnings1"].to_numpy()

    def adults(youngest: int, oldest: int) -> Any:
        return 1 * ((youngest <= age1) & (age1 <= oldest)) + (
            is_joint & (youngest <= age2) & (age2 <= oldest)
        )

    columns = {
        "MARS": np.where(is_joint, _JOINT, np.where(dependants > 0, _HEAD_OF_HOUSEHOLD, _SINGLE)),
        "e00200": pay + spouse_pay,
        "e00200p": pay,
        "e00200s": spouse_pay,
        "age_head": age1,
        "age_spouse": age2 * is_joint,
        "XTOT": 1 + is_joint + dependants,
        "EIC": np.minimum(dependants, 3),
        "n24": children,
        "nu06": under_6,
        "nu13": under_13,
        "f2441": under_13,
        "nu18": children + adults(0, 17),
        "n1820": older + adults(18, 20),
        "n21": adults(21, 200),
    }
    amounts = {
        variable: lines[name].to_numpy() for name, variables in _AMOUNTS.items() for variable in variables
    }
    return pd.DataFrame(columns | amounts, copy=False)

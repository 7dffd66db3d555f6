"""The declaration of `discrete-choice`."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from engines.declaration import Declaration, Equation, Estimator, Option, Role
from engines.wording import Wording

_GRID = (0.0, 10.0, 20.0, 30.0, 40.0, 50.0)
_BOX_COX = ("utility", "box-cox")


def ready_choices(
    columns: Mapping[str, str], equations: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """A [vary] table of the choices on which studies differ, after Löffler, Peichl and Siegloch (2018)."""
    persons = [s for s in (1, 2) if f"hours{s}" in columns]
    grids = {s: sorted(options[f"grid{s}"]) for s in persons}
    own_costs = {s: equations.get(f"fixed_cost{s}", "0") for s in persons}
    # A cost of work needs a point without work.
    costs = {
        f"equations.fixed_cost{s}": own if own.strip() != "0" or 0 not in grids[s] else "1"
        for s, own in own_costs.items()
    }
    penalties = {
        f"options.penalties{s}": _plain(options[f"penalties{s}"] or _part_time(grids[s], options["time"]))
        for s in persons
    }
    constants = {
        "fixed costs": costs | {key: [] for key in penalties},
        "penalties": dict.fromkeys(costs, "0") | penalties,
    }
    if any(own.strip() != "0" for own in own_costs.values()) and any(
        options[f"penalties{s}"] for s in persons
    ):
        constants["both"] = {}

    def wages(estimator: str, stages: str = "two-stage", in_tastes: bool = False) -> dict[str, Any]:
        return {"estimator": estimator, "options.wages": stages, "options.wage_taste_correlation": in_tastes}

    return {
        "options.utility": ["translog", "quadratic", "box-cox"],
        "grid": {"own": {}, "finer": {f"options.grid{s}": _plain(_finer(grids[s])) for s in persons}},
        "constants": constants,
        "tastes": {
            "fixed": {"options.random": [], "options.correlated": False},
            "random": {"options.random": list(options["random"]) or [f"l{s}" for s in persons]},
        },
        "wages": {
            "integrated": wages("sml"),
            "predicted": wages("ml"),
            "predicted for all": wages("sml") | {"options.instrumented": [f"wage{s}" for s in persons]},
            "joint": wages("sml", "joint"),
            "joint with tastes": wages("sml", "joint", in_tastes=True),
        },
    }


def unused_options(equations: Mapping[str, str], options: Mapping[str, Any]) -> list[str]:
    """Those that change nothing beside these equations and options."""
    has_costs = any(
        equations[name].strip() != "0" or name in options["random"] for name in ("fixed_cost1", "fixed_cost2")
    )
    return ["income_unit"] * (options["utility"] != "box-cox") + ["fixed_costs"] * (not has_costs)


def _part_time(grid: Sequence[float], time: float) -> list[float]:
    return [hours for hours in grid[:-1] if 0 < hours < time / 2]


def _finer(grid: Sequence[float]) -> list[float]:
    """It keeps every point, so the penalties stay on it."""
    return sorted([*grid, *((low + high) / 2 for low, high in pairwise(grid) if low > 0)])


def _plain(hours: Sequence[float]) -> list[float]:
    return [int(each) if each == int(each) else each for each in hours]


def _needs(person: int) -> str | None:
    return "hours2" if person == 2 else None


def _roles(s: int) -> tuple[Role, ...]:
    return (
        Role(
            f"hours{s}",
            f"Hours of person {s}; 0 for a non-worker." + (" Leave it out for singles." if s == 2 else ""),
            "non-negative",
            required=s == 1,
            may_be_missing=True,
        ),
        Role(
            f"wage{s}",
            f"Gross hourly wage of person {s}; missing or 0 where not observed.",
            "wage",
            may_be_missing=True,
            needs=_needs(s),
        ),
    )


def _works(s: int) -> Role:
    help_text = f"1 if person {s} works. It keeps workers whose hours are unknown."
    return Role(f"works{s}", help_text, "binary", required=False, may_be_missing=True, needs=_needs(s))


def _equations(s: int) -> tuple[Equation, ...]:
    return (
        Equation(f"penalty{s}", f"What each part-time penalty of person {s} depends on.", _needs(s)),
        Equation(
            f"fixed_cost{s}",
            f'The fixed cost of working for person {s}; "0" for none.',
            _needs(s),
            default="0",
        ),
        Equation(f"wage{s}", f"Log wage of person {s}, to predict the missing wages.", _needs(s)),
        Equation(
            f"works{s}", f"Whether person {s} works, to correct that prediction for selection.", _needs(s)
        ),
    )


def _options(s: int) -> tuple[Option, ...]:
    return (
        Option(
            f"grid{s}",
            f"The hours that person {s} can choose from.",
            "numbers",
            _GRID,
            least=0,
            needs=_needs(s),
        ),
        Option(
            f"penalties{s}",
            f"Hours of person {s} that get their own constant, as when part-time jobs are scarce.",
            "numbers",
            (),
            least=0,
            needs=_needs(s),
            nests=True,
        ),
    )


_WORDING = Wording(
    {
        "c": "income",
        "l{s}": "{whose}leisure",
        "c_c": "income²",
        "l1_l1": "{whose1}leisure²",
        "l2_l2": "{whose2}leisure²",
        "c_l{s}": "income × {whose}leisure",
        "l1_l2": "leisure × partner's leisure",
        "penalty{s}": "{whose}penalties",
        "penalty{s}_{n}": "{whose}penalty at {n} hours",
        "fixed_cost{s}": "{whose}fixed cost of work",
        "exponent": "Box-Cox exponents",
        "random": "random tastes",
        "wage_error": "effect of the wage error on tastes",
    },
    {
        "exponent.{a}": "{a}",
        "wage_error.{a}": "{a}",
        "random.sd_{a}": "s.d. of {a}",
        "random.corr_{a}_{b}": "correlation of {a} and {b}",
    },
    variants={
        ("utility", "translog"): Wording(
            {
                "c": "log income",
                "l{s}": "{whose}log leisure",
                "c_c": "log income, squared",
                "l1_l1": "{whose1}log leisure, squared",
                "l2_l2": "{whose2}log leisure, squared",
                "c_l{s}": "log income × {whose}log leisure",
                "l1_l2": "log leisure × partner's log leisure",
            }
        )
    },
)

DISCRETE_CHOICE = Declaration(
    name="discrete-choice",
    help="A single person or a couple picks hours from a grid, under taxes and benefits (Van Soest 1992).",
    when="Choose it for couples, any tax system, and reforms.",
    implementation="engines.models.discrete_choice.model:DiscreteChoice",
    roles=(
        *_roles(1),
        *_roles(2),
        Role("income", "Other income, per period of the hours. It is not taxed, but counts in means tests."),
        Role("transfers", "Income that no means test counts, such as child benefit.", required=False),
        _works(1),
        _works(2),
    ),
    equations=(
        Equation("c", "The coefficient of consumption c, the log of net income."),
        Equation("l1", "The coefficient of l1, the log leisure of person 1."),
        Equation("l2", "The coefficient of l2, the log leisure of person 2.", "hours2"),
        Equation("c_c", 'The coefficient of c². Write "0" to leave a product out.', absent_with=_BOX_COX),
        Equation("l1_l1", "The coefficient of l1².", absent_with=_BOX_COX),
        Equation("l2_l2", "The coefficient of l2².", "hours2", absent_with=_BOX_COX),
        Equation("c_l1", "The coefficient of c × l1."),
        Equation("c_l2", "The coefficient of c × l2.", "hours2"),
        Equation(
            "l1_l2", "The coefficient of l1 × l2: how much the partners value leisure together.", "hours2"
        ),
        *_equations(1),
        *_equations(2),
    ),
    estimators=(
        Estimator(
            "sml",
            "Simulated ML: integrates over missing wages and random tastes. Choose it if there are any.",
        ),
        Estimator(
            "ml", "ML with predicted wages where they are missing. Fast, but it ignores the prediction error."
        ),
    ),
    own_options=(
        Option(
            "utility",
            "Quadratic in logs (translog), in levels, or in Box-Cox powers that are estimated.",
            "choice",
            "translog",
            ("translog", "quadratic", "box-cox"),
        ),
        *_options(1),
        *_options(2),
        Option(
            "time", "The hours in a period; leisure is this less hours of work.", "number", 80.0, least=1e-9
        ),
        Option(
            "random",
            "Coefficients that differ normally between households, such as l1, l2.",
            "names",
            (),
            nests=True,
        ),
        Option("correlated", "Let the random coefficients be correlated.", "flag", False, nests=True),
        Option(
            "wages",
            "Fit the wage equations first, or jointly with preferences (sml only).",
            "choice",
            "two-stage",
            ("two-stage", "joint"),
        ),
        Option(
            "wage_taste_correlation",
            "With joint wages, each person's wage error shifts their taste for leisure.",
            "flag",
            False,
            nests=True,
        ),
        Option(
            "instrumented",
            "Wages, such as wage1, that only feed the wage equation; the choice rests on its prediction.",
            "names",
            (),
        ),
        Option(
            "wage_nodes",
            "The wages at which a calculator or function prices each missing wage. Left out, 5 to 41.",
            "integer",
            least=3,
            most=201,
        ),
        Option(
            "monotone",
            "Estimate subject to utility rising with income for every household, at every point.",
            "flag",
            False,
        ),
        Option(
            "fixed_costs",
            "Whether a fixed cost of work is taken from utility or from net income.",
            "choice",
            "utility",
            ("utility", "money"),
        ),
        Option(
            "income_floor",
            "Net income below this is raised to it. Costs of work cannot take it below half of this.",
            "number",
            least=1e-9,
        ),
        Option(
            "income_unit", "Box-Cox utility measures net income in this unit.", "number", 1000.0, least=1e-9
        ),
    ),
    rank=2,
    has_budget=True,
    uses_draws=True,
    ready_choices=ready_choices,
    unused_options=unused_options,
    rare=(
        *(
            "c",
            "c_c",
            "l1_l1",
            "l2_l2",
            "c_l",
            "l1_l2",
            "penalty",
            "fixed_cost",
            "time",
            "random",
            "correlated",
        ),
        *(
            "wages",
            "wage_taste_correlation",
            "instrumented",
            "monotone",
            "fixed_costs",
            "income_floor",
            "income_unit",
        ),
    ),
    wording=_WORDING,
)

"""The names and the declared parts that both models have."""

from engines.declaration import Equation, Option, Role
from engines.wording import Wording

BETA, GAMMA = "supply.income", "supply.wage"
SIGMA_TASTE, SIGMA_WAGE, SIGMA_HOURS = "errors.sigma_taste", "errors.sigma_wage", "errors.sigma_hours"

INCOME = Role(
    "income",
    "Other income μ, in the units of wage × hours. Left out, it is 0.",
    required=False,
)
EQUATIONS = (
    Equation("taste", "What moves desired hours at a given wage and income."),
    Equation("wage", "The mean of the log wage that is offered."),
    Equation("offers", "The log of the rate at which offers come."),
)
GRID = Option(
    "grid",
    "The hours that a job can have. Observed hours count as the nearest of them.",
    "numbers",
    tuple(float(hours) for hours in range(4, 61, 4)),
    least=0,
)
GROUPS = Option(
    "groups",
    "Grid points that share one probability, as [[4, 8, 12], [24, 28]]. Any other point has its own.",
    "groups",
    (),
    least=0,
)
WORDING = Wording(
    {
        "wage": "log wage offered",
        "offers": "log offer rate",
        "offered": "chance that an offer has these hours",
        "threshold_wage": "lowest wage at which work is wanted",
    },
    {
        "offered.p_{n}": "each point from {n} hours",
        "threshold_wage.per_income": "other income",
        "threshold_wage.sigma": "s.d.",
        "wage.hours": "hours",
        "wage.hours_squared": "hours²",
    },
)

"""The declaration of `wage-hours`."""

from engines.declaration import Declaration, Equation, Estimator, Option, Role
from engines.wording import Wording

_SANDWICHES = ("robust", "cluster", "bootstrap")


def _with_sandwich(name: str, help_text: str) -> Estimator:
    return Estimator(name, help_text, _SANDWICHES, maximises_likelihood=False)


WAGE_HOURS = Declaration(
    name="wage-hours",
    help="Hours and wages jointly, with the wages of non-workers integrated out (Bloemen and Kapteyn 1992).",
    when="Choose it for continuous hours without taxes, or to compare simulation estimators.",
    implementation="engines.models.wage_hours.model:WageHours",
    roles=(
        Role("hours", "Hours of work; 0 for a non-worker.", "non-negative"),
        Role("wage", "The hourly wage; missing or 0 where not observed.", "wage", may_be_missing=True),
        Role("income", "Non-labour income."),
    ),
    equations=(
        Equation("taste", "What moves desired hours, besides the wage and income."),
        Equation("wage", "What moves the log wage."),
    ),
    estimators=(
        Estimator("ml", "Maximum likelihood by quadrature. The most precise, and the usual choice."),
        Estimator(
            "sml", "Simulated ML. It is biased unless there are many draws.", maximises_likelihood=False
        ),
        _with_sandwich(
            "mss1", "Simulated scores, method 1. It needs many instrument draws, and can have no root."
        ),
        _with_sandwich(
            "mss2", "Simulated scores, method 2. Consistent with one draw, whatever the instruments."
        ),
        _with_sandwich(
            "mss3", "Simulated scores, method 3. Consistent with one draw, and needs no instruments."
        ),
        _with_sandwich(
            "predicted-wage", "A selection fit, then Tobit with predicted wages. Common, but inconsistent."
        ),
    ),
    own_options=(
        Option(
            "supply",
            "Desired hours are quadratic or linear in the wage, or linear in its log.",
            "choice",
            "quadratic",
            ("quadratic", "linear", "semilog"),
            nests=True,
        ),
        Option("correlated", "Let the errors of hours and wages be correlated.", "flag", False, nests=True),
        Option(
            "nodes",
            "Gauss–Hermite nodes for ml. Left out, they are doubled until the likelihood stops changing.",
            "integer",
            least=1,
            most=16_384,
            nests=True,
        ),
        Option(
            "simulator",
            "Average the chance of not working over drawn wages, count simulated non-workers, or weigh drawn ones.",
            "choice",
            "smooth",
            ("smooth", "frequency", "importance"),
            nests=True,
        ),
        Option(
            "instrument_draws",
            "Separate draws per row for the instruments of mss1 and mss2.",
            "integer",
            256,
            least=1,
            most=20_000,
            nests=True,
        ),
        Option(
            "instruments_at",
            "For experiments: every parameter's value, in order, at which to take the instruments.",
            "numbers",
            (),
            nests=True,
        ),
    ),
    rank=3,
    uses_draws=True,
    rare=("nodes", "simulator", "instrument_draws", "instruments_at"),
    wording=Wording(
        parameters={
            "errors.rho": "correlation of hours and wage errors",
            "supply.peak_wage": "wage at which hours are highest",
        },
        variants={("supply", "semilog"): Wording(parameters={"supply.wage": "log wage"})},
    ),
)

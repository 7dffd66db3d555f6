"""The declaration of `kinked-budget`."""

from engines.declaration import Declaration, Equation, Estimator, Option, Role
from engines.wording import Wording

_SANDWICHES = ("robust", "cluster", "bootstrap")

KINKED_BUDGET = Declaration(
    name="kinked-budget",
    help="Continuous hours under taxes and benefits, with random tastes (Bloemen's thesis, chapter 3).",
    when="Choose it for one person's hours when the kinks of the budget matter.",
    implementation="engines.models.kinked_budget.model:KinkedBudget",
    roles=(
        Role("hours", "Hours of work; 0 for a non-worker.", "non-negative"),
        Role("wage", "Gross hourly wage; missing or 0 where not observed.", "wage", may_be_missing=True),
        Role("income", "Other income, per period of the hours. It is not taxed, but counts in means tests."),
        Role("transfers", "Income that no means test counts, such as child benefit.", required=False),
    ),
    equations=(
        Equation("taste", "What moves desired hours, beside the net wage and income."),
        Equation("wage", "The log of the median gross wage."),
        Equation(
            "works",
            'Whether a person works, to correct predicted wages for selection. "0": all covariates and income.',
            default="0",
        ),
        Equation(
            "instruments",
            "For iv: instruments beside the gross wage, its square, income and the terms of taste.",
            only_where="hours",
            default="0",
        ),
    ),
    estimators=(
        Estimator("ml", "Maximum likelihood, integrating over tastes and missing wages. The usual choice."),
        Estimator(
            "mss",
            "Simulated scores, the thesis's method. Consistent with few draws, but less precise than ml.",
            _SANDWICHES,
            maximises_likelihood=False,
        ),
        Estimator(
            "fixed-tastes",
            "A shortcut: no random tastes, and predicted wages for non-workers. It is biased.",
            maximises_likelihood=False,
        ),
        Estimator(
            "iv",
            "A shortcut: two-stage least squares on workers, on the budget's slope at their hours. It is biased.",
            _SANDWICHES,
            maximises_likelihood=False,
        ),
    ),
    own_options=(
        Option(
            "supply",
            "Desired hours are quadratic in the net wage (Hausman–Ruud), or linear (Hausman).",
            "choice",
            "quadratic",
            ("quadratic", "linear"),
            nests=True,
        ),
        Option(
            "wage_cap",
            "Every gross wage lies below this. Left out, it is 1.25 times the highest wage seen.",
            "number",
            least=1e-9,
        ),
        Option(
            "max_hours",
            "The most hours that anyone can choose. Left out, it is 80, or the most observed if that is more.",
            "number",
            least=1e-9,
        ),
        Option(
            "wages",
            "For ml and mss: integrate over missing wages, or predict them from a first stage, which is biased.",
            "choice",
            "joint",
            ("joint", "predicted"),
        ),
        Option(
            "simulator",
            "For mss: draw wages and integrate the rest, or draw everything and count, as the thesis did.",
            "choice",
            "smooth",
            ("smooth", "frequency"),
        ),
        Option(
            "draws", "For mss: simulation draws per row.", "integer", 16, least=1, most=20_000, nests=True
        ),
        Option(
            "nodes",
            "Quadrature nodes in each stretch of tastes and of wages. A fit warns if it needs more.",
            "integer",
            16,
            least=8,
            most=128,
            nests=True,
        ),
    ),
    rank=4,
    has_budget=True,
    uses_draws=True,
    rare=("works", "instruments", "simulator", "nodes"),
    wording=Wording(
        {"random": "random tastes", "coherency": "coherency", "instruments": "instruments"},
        {
            "supply.wage": "net wage",
            "supply.half_wage_sq": "net wage² / 2",
            "supply.income": "virtual income",
            "random.shape": "gamma shape",
            "random.scale": "gamma scale",
            "random.sd_hours": "s.d., in hours",
            "taste.mean_intercept": "constant, at the mean taste",
            "coherency.share_incoherent": "share with incoherent preferences",
        },
    ),
)

"""The declarations of `participation`, `selection` and `tobit`."""

from engines.declaration import Declaration, Equation, Estimator, Option, Role
from engines.wording import Quantity, Wording

_INCOME = Role(
    "income",
    "Non-labour income A. Its log joins the participation index, which identifies α.",
    "positive",
    required=False,
)
_PARTICIPATION_EQUATION = Equation("participation", "What moves the decision to work.")
_REGRESSION_COVARIANCES = ("hessian", "robust", "cluster", "bootstrap")
_WORDING = Wording(
    {
        "participation": "participation",
        "outcome": "{outcome}",
        "hours": "desired hours",
        "marginal_effect": "average marginal effects",
        "participation_effect": "effects on the chance of work",
        "outcome_effect": "effects on workers' outcome",
        "reservation": "log reservation wage",
        "residual_regression": "from the squared residuals",
        "structural": "structural values",
    },
    {
        "participation.log_wage": "log wage",
        "participation.log_income": "log other income",
        "errors.sigma": "s.d. of the error, σ",
        "errors.rho": "correlation of the errors, ρ",
        "errors.lambda": "inverse Mills ratio, λ",
        "residual_regression.sigma_uu": "variance of the outcome's error",
        "residual_regression.slope": "slope",
        "residual_regression.rho": "correlation of the errors, ρ",
        "structural.alpha": "income parameter, α",
        "structural.sigma_e": "s.d. of tastes",
        "structural.sigma_star": "s.d. of wage less reservation wage",
        "structural.sigma_uu": "variance of the wage error",
        "structural.sigma_ue": "covariance of wage and tastes",
        "structural.sigma_ee": "variance of tastes",
    },
    {"outcome": Quantity("outcome"), "size": Quantity("people in the cell")},
)

PARTICIPATION = Declaration(
    name="participation",
    help="Who works: a probit or logit, on individuals or on grouped cells.",
    when="Choose it when only working or not is of interest.",
    implementation="engines.models.selection.model.participation:Participation",
    roles=(
        Role("works", "1 for a worker and 0 otherwise; with size, the share of a cell that works.", "share"),
        Role(
            "wage",
            "The market wage, if known for everyone. Its log joins the index.",
            "wage",
            required=False,
            may_be_missing=True,
        ),
        _INCOME,
        Role(
            "size",
            "The number of people in each row, for data that come grouped.",
            "positive",
            required=False,
        ),
    ),
    equations=(_PARTICIPATION_EQUATION,),
    estimators=(
        Estimator("ml", "Maximum likelihood. The usual choice."),
        Estimator(
            "grouped",
            "Minimum chi-square on cells of equal covariates. It needs many people in each cell.",
            covariances=("hessian", "robust"),
            takes_weights=False,
        ),
    ),
    own_options=(
        Option(
            "link",
            "The distribution of tastes: normal, logistic, or uniform (grouped only).",
            "choice",
            "probit",
            ("probit", "logit", "linear"),
        ),
    ),
    rank=1,
    reduced_form=True,
    wording=_WORDING,
)

SELECTION = Declaration(
    name="selection",
    help="An outcome, such as the log wage, that is seen only for those who work (Heckman 1979).",
    when="Choose it for a wage equation when many do not work.",
    implementation="engines.models.selection.model.selection:Selection",
    roles=(
        Role("works", "1 for a worker and 0 otherwise.", "binary"),
        Role("outcome", "What is seen for workers, such as log(wage).", "outcome", may_be_missing=True),
        _INCOME,
    ),
    equations=(_PARTICIPATION_EQUATION, Equation("outcome", "What moves the outcome.", only_where="works")),
    estimators=(
        Estimator("ml", "Both equations at once. The most precise, if the errors are normal."),
        Estimator(
            "two-step",
            "A probit, then least squares with the inverse Mills ratio. It leans less on normality.",
            _REGRESSION_COVARIANCES,
        ),
        Estimator(
            "ols", "Least squares on workers alone, to show the selection bias.", _REGRESSION_COVARIANCES
        ),
    ),
    own_options=(
        Option(
            "wage_only",
            "Terms that move the market wage but not the reservation wage. They give the structural values.",
            "names",
            (),
            nests=True,
        ),
        Option(
            "normalisation",
            "An assumption that gives the structural values when there is no wage_only term.",
            "choice",
            choices=("sigma_ue=0", "sigma_ee=1"),
            nests=True,
        ),
    ),
    rank=1,
    reduced_form=True,
    wording=_WORDING,
)

TOBIT = Declaration(
    name="tobit",
    help="Hours of work, censored at zero.",
    when="Choose it for a first description of hours, without wages or taxes.",
    implementation="engines.models.selection.model.tobit:Tobit",
    roles=(Role("hours", "Hours of work; 0 for a non-worker.", "non-negative"),),
    equations=(Equation("hours", "What moves desired hours."),),
    estimators=(Estimator("ml", "Maximum likelihood."),),
    rank=1,
    reduced_form=True,
    wording=_WORDING,
)

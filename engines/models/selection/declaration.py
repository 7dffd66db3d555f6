"""The declarations of `participation`, `selection` and `tobit`."""

from engines.declaration import Declaration, Equation, Estimator, Option, Role

_INCOME = Role(
    "income",
    "Non-labour income A. Its log joins the participation index, which identifies α.",
    "positive",
    required=False,
)
_PARTICIPATION_EQUATION = Equation("participation", "What moves the decision to work.")
_REGRESSION_COVARIANCES = ("hessian", "robust", "cluster", "bootstrap")

PARTICIPATION = Declaration(
    name="participation",
    help="Who works: a probit or logit, on individuals or on grouped cells.",
    when="Choose it when only working or not is of interest.",
    implementation="engines.models.selection.participation:Participation",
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
)

SELECTION = Declaration(
    name="selection",
    help="An outcome, such as the log wage, that is seen only for those who work (Heckman 1979).",
    when="Choose it for a wage equation when many do not work.",
    implementation="engines.models.selection.selection:Selection",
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
)

TOBIT = Declaration(
    name="tobit",
    help="Hours of work, censored at zero.",
    when="Choose it for a first description of hours, without wages or taxes.",
    implementation="engines.models.selection.tobit:Tobit",
    roles=(Role("hours", "Hours of work; 0 for a non-worker.", "non-negative"),),
    equations=(Equation("hours", "What moves desired hours."),),
    estimators=(Estimator("ml", "Maximum likelihood."),),
    rank=1,
    reduced_form=True,
)

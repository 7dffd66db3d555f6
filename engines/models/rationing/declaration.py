"""The declaration of `rationing`."""

from engines.declaration import Declaration, Estimator, Option, Role
from engines.wording import Quantity, Wording

_COVARIANCES = ("newey-west", "robust", "hessian", "cluster", "bootstrap")


def _estimator(name: str, help_text: str) -> Estimator:
    return Estimator(name, help_text, _COVARIANCES, takes_weights=False, maximises_likelihood=False)


_PARAMETERS = {
    "sigma_demand": "s.d. of demand shocks",
    "sigma_supply": "s.d. of supply shocks",
    "sigma": "s.d. of proportional shocks",
    "count": "number of markets",
    "width": "width of mismatch",
}
_EQUATIONS = {"markets": "markets", "simulation_spread": "s.d. over simulated fits"}
_WORDING = Wording(
    _EQUATIONS | {"structural_unemployment": "structural unemployment"},
    {f"{equation}.{name}": words for equation in _EQUATIONS for name, words in _PARAMETERS.items()},
    {
        **{name: Quantity(name) for name in ("employment", "unemployment", "vacancies", "date")},
        "demand": Quantity("labour demand"),
        "supply": Quantity("labour supply"),
        "unemployment_percent": Quantity("unemployment, % of supply"),
    },
)

RATIONING = Declaration(
    name="rationing",
    help="Employment as the short side of many markets, and structural unemployment (Bierings and Sneek 1989).",
    when="Choose it for time series of employment, vacancies and unemployment.",
    implementation="engines.models.rationing.model:Rationing",
    roles=(
        Role("employment", "The number employed in each period.", "positive"),
        Role("vacancies", "Unfilled vacancies, in the units of employment.", "non-negative", required=False),
        Role("unemployment", "The number unemployed, in the same units.", "non-negative", needs="vacancies"),
        Role("demand", "Labour demand; give it in place of vacancies.", "positive", required=False),
        Role("supply", "Labour supply, in place of unemployment.", "positive", needs="demand"),
        Role(
            "date", "The period. Without it, rows are taken to be in order of time.", "date", required=False
        ),
    ),
    equations=(),
    estimators=(
        _estimator("pml1", "Least squares on mean employment. It holds for any number of markets."),
        _estimator(
            "pml3", "Gaussian pseudo-ML on mean and variance. More precise, if the variance is right."
        ),
        _estimator("sim-pml1", "pml1 with the mean simulated, and corrected for the bias of that."),
        _estimator("sim-pml3", "pml3 with mean and variance simulated. It needs many draws."),
    ),
    own_options=(
        Option(
            "markets",
            "One market, or many whose number pml3 and sim-pml3 estimate.",
            "choice",
            "many",
            ("one", "many"),
            nests=True,
        ),
        Option("heteroskedastic", "Let the shocks be proportional to demand and supply.", "flag", False),
        Option(
            "bias_correction", "Take the variance of the draws out of sim-pml1's criterion.", "flag", True
        ),
        Option(
            "repeats",
            "Average this many simulated fits, each with its own draws, and report their spread.",
            "integer",
            1,
            least=1,
            most=1000,
        ),
        Option("draws", "Simulation draws per period, G.", "integer", 400, least=1, most=20_000),
        Option(
            "draw_type",
            "Left out: random for sim-pml1, as in the paper, and sobol for sim-pml3.",
            "choice",
            choices=("sobol", "halton", "random"),
        ),
        Option(
            "covariance",
            "How standard errors are found. Left out, they allow for serial correlation (Newey–West).",
            "choice",
            choices=_COVARIANCES,
        ),
        Option(
            "lags",
            "Newey–West lags. Left out, they follow from the autocorrelation of the scores.",
            "integer",
            least=0,
            most=10_000,
        ),
        Option(
            "simulated_markets",
            "How many markets to simulate from a pml1 or sim-pml1 fit, which does not estimate that.",
            "integer",
            1000,
            least=1,
            most=10**9,
        ),
    ),
    rank=9,
    uses_draws=True,
    wording=_WORDING,
)

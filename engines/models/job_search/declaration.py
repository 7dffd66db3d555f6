"""The declaration of `job-search`."""

from engines.declaration import Declaration, Estimator, Option, Role
from engines.models.job_market.terms import EQUATIONS, GRID, GROUPS, INCOME, WORDING
from engines.wording import Quantity, Wording

SIGMA_OFFERS, DISCOUNT = "errors.sigma_offers", "discount.rate"

_WORDING = Wording(
    parameters={SIGMA_OFFERS: "s.d. of the log offer rate"},
    quantities={
        "duration": Quantity("length of the spell"),
        "restricted_duration": Quantity("length up to the horizon"),
        "duration_upper": Quantity("upper end of the spell's length"),
        "elapsed": Quantity("age of the spell when sampled"),
        "ended": Quantity("found a job"),
        "hazard": Quantity("job-finding rate"),
    },
)

JOB_SEARCH = Declaration(
    name="job-search",
    help="Unemployment spells that end when an offer beats searching on (Bloemen, chapter 5).",
    when="Choose it for spells with the wages and hours of the jobs that ended them.",
    implementation="engines.models.job_search.model:JobSearch",
    roles=(
        Role("duration", "The whole length of the spell, or the lower end of its interval.", "non-negative"),
        Role("ended", "1 if the spell ended in a job, 0 if it was still running.", "binary"),
        Role("wage", "The new job's hourly wage; missing or 0 if not observed.", "wage", may_be_missing=True),
        Role(
            "hours", "The new job's hours; missing or 0 if not observed.", "non-negative", may_be_missing=True
        ),
        Role("benefit", "Income b that stops with the spell, in the units of wage × hours.", "non-negative"),
        INCOME,
        Role(
            "elapsed",
            "How old the spell was when it was sampled; 0 or missing for a new one.",
            "non-negative",
            required=False,
            may_be_missing=True,
        ),
        Role(
            "duration_upper",
            "The upper end of the interval in which the spell ended; missing if its length is exact.",
            "non-negative",
            required=False,
            may_be_missing=True,
        ),
    ),
    equations=EQUATIONS,
    estimators=(
        Estimator("ml", "Maximum likelihood, by quadrature. The usual choice."),
        Estimator("sml", "Simulated maximum likelihood, with draws among those who would accept the job."),
        Estimator(
            "mss",
            "Simulated scores, with the errors drawn given the data. It is consistent with few draws.",
            covariances=("robust", "cluster", "bootstrap"),
            maximises_likelihood=False,
        ),
    ),
    own_options=(
        Option(
            "hours",
            "Whether hours are chosen freely at the offered wage, or are part of the offer.",
            "choice",
            "chosen",
            ("chosen", "offered"),
        ),
        GRID,
        GROUPS,
        Option("offer_heterogeneity", "Adds a normal error to the log offer rate.", "flag", True, nests=True),
        Option(
            "horizon",
            "Where the outcome restricted_duration cuts spells off. Left out, the longest spell in the data.",
            "number",
            least=1e-9,
            nests=True,
        ),
    ),
    rank=6,
    uses_draws=True,
    wording=WORDING | _WORDING,
)

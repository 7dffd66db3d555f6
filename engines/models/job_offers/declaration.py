"""The declaration of `job-offers`."""

from engines.declaration import Declaration, Estimator, Option, Role
from engines.models.job_market.terms import EQUATIONS, GRID, GROUPS, INCOME, WORDING

JOB_OFFERS = Declaration(
    name="job-offers",
    help="The best of a random number of job offers, each with its wage and hours (Bloemen, chapter 4).",
    when="Choose it when hours bunch at a few values that people may not have chosen.",
    implementation="engines.models.job_offers.model:JobOffers",
    roles=(
        Role("hours", "Hours of work; 0 for a non-worker.", "non-negative"),
        Role("wage", "A worker's hourly wage; missing or 0 if not observed.", "wage", may_be_missing=True),
        INCOME,
    ),
    equations=EQUATIONS,
    estimators=(
        Estimator("ml", "Maximum likelihood, with tastes integrated by quadrature. The usual choice."),
        Estimator("sml", "Simulated maximum likelihood, with tastes drawn among those that take the job."),
    ),
    own_options=(
        GRID,
        GROUPS,
        Option(
            "hours_in_wage",
            "Adds hours and their square to the mean log wage, as a stand-in for taxes.",
            "flag",
            False,
            nests=True,
        ),
        Option(
            "partition",
            "The upper ends of the cells of hours for Andrews' test, as [0, 20, 36]. Left out, three are tried.",
            "numbers",
            (),
            least=0,
            nests=True,
        ),
    ),
    rank=5,
    uses_draws=True,
    wording=WORDING,
)

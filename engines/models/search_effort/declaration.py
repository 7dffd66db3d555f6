"""The declarations of `search-decision` and `search-intensity`."""

from dataclasses import replace

from engines.declaration import SHARED_OPTIONS, Declaration, Equation, Estimator, Option, Role

_DRAWS = next(option for option in SHARED_OPTIONS if option.name == "draws")

SEARCH_DECISION = Declaration(
    name="search-decision",
    help="Wages, who is employed and who searches for a job, with correlated errors.",
    when="Choose it to describe who searches, before a structural model.",
    implementation="engines.models.search_effort.decision:SearchDecision",
    roles=(
        Role(
            "wage",
            "The wage of the employed, in levels: the model takes its log.",
            "wage",
            may_be_missing=True,
        ),
        Role("employed", "1 for the employed and 0 for everyone else.", "binary"),
        Role("searching", "1 for those who look for a job, or for another one.", "binary"),
    ),
    equations=(
        Equation("wage", "What moves the log wage.", only_where="employed"),
        Equation("employed", "What moves the chance of being employed."),
        Equation("search", "What moves the decision to search."),
    ),
    estimators=(Estimator("ml", "All three equations at once, by maximum likelihood."),),
    own_options=(
        Option(
            "by_state",
            "Give the employed and the unemployed their own search coefficients and correlations.",
            "flag",
            False,
            nests=True,
        ),
        Option(
            "searchers",
            "Whom the search equation covers. Left out: the non-employed if nobody employed searches, else everyone.",
            "choice",
            choices=("everyone", "non-employed"),
        ),
    ),
    rank=7,
    reduced_form=True,
)

SEARCH_INTENSITY = Declaration(
    name="search-intensity",
    help="How hard people search, on and off the job, and how that shortens their spells.",
    when="Choose it for spells with data on the ways in which people search.",
    implementation="engines.models.search_effort.intensity:SearchIntensity",
    roles=(
        Role("employed", "1 for a spell in a job and 0 for a spell of unemployment.", "binary"),
        Role("duration", "The spell's total length, to its end or until it was last seen.", "non-negative"),
        Role(
            "elapsed",
            "The spell's age when it was sampled. Left out, every spell is seen from its start.",
            "non-negative",
            required=False,
        ),
        Role("to_job", "1 if the spell ended in a new job.", "binary"),
        Role("to_unemployment", "1 if the job ended in a layoff.", "binary", may_be_missing=True),
        Role("wage", "Wage income per period in the present job.", "wage", may_be_missing=True),
        Role("benefit", "Benefit income per period of the unemployed.", "non-negative", may_be_missing=True),
        Role("income", "Other income per period of the unemployed.", required=False, may_be_missing=True),
    ),
    equations=(
        Equation(
            "offers_u", "The log offer rate of the unemployed, without search.", only_where="not employed"
        ),
        Equation("offers_e", "The log offer rate of the employed, without search."),
        Equation("layoff", "The log layoff rate."),
        Equation("cost_u", "What makes search cheaper for the unemployed.", only_where="not employed"),
        Equation("cost_e", "What makes search cheaper for the employed."),
        Equation("turnover", 'The cost of changing jobs, in money. "0" leaves it out.'),
        Equation("wage", "The mean log of wage offers."),
        Equation(
            "employed",
            'First stage: what moves the chance of being employed. "0" takes the terms of the other equations.',
            default="0",
        ),
        Equation(
            "search",
            'First stage: what moves the decision to search. "0" takes the terms of the other equations.',
            default="0",
        ),
    ),
    estimators=(Estimator("sml", "A search-decision fit for wages, then simulated maximum likelihood."),),
    own_options=(
        Option(
            "channels_u", "The columns that show how the unemployed search.", "names", (), lists_columns=True
        ),
        Option(
            "channels_e", "The columns that show how the employed search.", "names", (), lists_columns=True
        ),
        Option(
            "counted",
            "The channel whose amount is seen, such as applications. Others are 0 or 1.",
            "names",
            (),
        ),
        Option(
            "thresholds",
            "Whether the wage that a person accepts follows from planned effort, or from realised effort.",
            "choice",
            "planned",
            ("planned", "realised"),
        ),
        Option(
            "horizon",
            "Where the restricted durations cut spells off. Left out, the longest spell of each state.",
            "number",
            least=1e-9,
            nests=True,
        ),
        replace(_DRAWS, default=32),
    ),
    rank=8,
    uses_draws=True,
)

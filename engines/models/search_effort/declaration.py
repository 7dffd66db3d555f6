"""The declarations of `search-decision` and `search-intensity`."""

from dataclasses import replace

from engines.declaration import SHARED_OPTIONS, Declaration, Equation, Estimator, Option, Role
from engines.wording import Quantity, Wording

_DRAWS = next(option for option in SHARED_OPTIONS if option.name == "draws")

_STATES = {"u": "unemployed", "e": "employed"}


def _by_state(words: dict[str, str]) -> dict[str, str]:
    """Each name, whose * stands for the state, for both states."""
    return {
        name.replace("*", z): f"{text}, {who}" for z, who in _STATES.items() for name, text in words.items()
    }


_DECISION_WORDING = Wording(
    {"employed": "employment", "search": "search", **_by_state({"search_*": "search"})},
    {"errors.corr_{a}_{b}": "correlation of {a} and {b}"},
    {"wage": Quantity("wage"), "employed": Quantity("employment"), "searching": Quantity("search")},
)
_CHANNEL_EQUATIONS = {
    "offers_*": "log offer rate",
    "cost_*": "ease of search",
    "effect_*": "effect of effort on offers",
    "response_*": "response of effort to its return",
    "loading_*": "loading on ease of search",
    "errors_*": "errors in effort",
    "hazard_gain_*": "gain in the job-finding rate",
}
_SPELL_QUANTITIES = {
    "duration_*": "spell length",
    "restricted_duration_*": "length up to the horizon",
    "hazard_*": "job-finding rate",
    "exits_*": "how spells end",
    "effort_*.{x}": "{x}",
    "channels_*.{x}": "{x}",
}
_INTENSITY_WORDING = Wording(
    {
        **_by_state(_CHANNEL_EQUATIONS),
        "layoff": "log layoff rate",
        "turnover": "cost of changing jobs",
        "wage": "log wage offered",
        "utility": "utility",
    },
    {
        "utility.omega": "weight of income while unemployed",
        **{f"errors_{z}.sigma_{{x}}": "s.d. of {x}" for z in _STATES},
        **{f"errors_{z}.corr_{{x}}_{{y}}": "correlation of {x} and {y}" for z in _STATES},
    },
    {
        **{name: Quantity(words) for name, words in _by_state(_SPELL_QUANTITIES).items()},
        "wage": Quantity("present wage", "money"),
        "offered_wages": Quantity("wages offered", "money"),
        "duration": Quantity("spell length"),
        "elapsed": Quantity("age of the spell when sampled"),
        "to_job": Quantity("found a new job"),
        "to_unemployment": Quantity("laid off"),
    },
)

SEARCH_DECISION = Declaration(
    name="search-decision",
    help="Wages, who is employed and who searches for a job, with correlated errors.",
    when="Choose it to describe who searches, before a structural model.",
    implementation="engines.models.search_effort.model.decision:SearchDecision",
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
    wording=_DECISION_WORDING,
)

SEARCH_INTENSITY = Declaration(
    name="search-intensity",
    help="How hard people search, on and off the job, and how that shortens their spells.",
    when="Choose it for spells with data on the ways in which people search.",
    implementation="engines.models.search_effort.model.intensity:SearchIntensity",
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
    wording=_DECISION_WORDING | _INTENSITY_WORDING,
)

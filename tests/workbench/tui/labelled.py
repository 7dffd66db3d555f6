"""A Stata file as surveys come: names that say nothing, labels that do, and amounts for the year."""

from tests.support import sample_frame

LABELS = {
    "v01": ("age_m", "Husband's age"),
    "v02": ("age_f", "Wife's age"),
    "v03": ("educ_m", "Husband's education"),
    "v04": ("educ_f", "Wife's education"),
    "v05": ("kids", "Number of children"),
    "v06": ("young", "Child under 6"),
    "v07": ("hours_f", "Wife's annual hours of work"),
    "v08": ("hours_m", "Husband's annual hours of work"),
    "v09": ("wage_f", "Wife's gross hourly pay, euros"),
    "v10": ("wage_m", "Husband's gross hourly pay, euros"),
    "v11": ("other_income", "Non-labour income, euros a year"),
}
LEVELS = dict(enumerate(("Primary", "Lower secondary", "Upper secondary", "Vocational", "University"), 1))


def write_labelled(path):
    """The simulated couples of dutch87."""
    couples = sample_frame("dutch87")
    frame = couples[[column for column, _ in LABELS.values()]].set_axis(list(LABELS), axis=1)
    frame[["v07", "v08", "v11"]] *= 52
    frame.to_stata(
        path,
        write_index=False,
        version=118,
        variable_labels={name: label for name, (_, label) in LABELS.items()},
        value_labels={"v03": LEVELS, "v04": LEVELS, "v06": {0: "No", 1: "Yes"}},
    )

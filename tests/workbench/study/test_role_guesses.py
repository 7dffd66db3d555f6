import pytest

from engines.models.registry import MODELS
from workbench.study.role_guesses import guess_roles, guess_settings


@pytest.mark.parametrize(
    ("model", "names", "expected"),
    [
        ("selection", "id Wage INLF", {"works": "INLF", "outcome": "log(Wage)"}),
        ("selection", "wage lwage working", {"works": "working", "outcome": "lwage"}),
        ("tobit", "hushrs hours", {"hours": "hours"}),
        (
            "discrete-choice",
            "usual_hours wage income",
            {"hours1": "usual_hours", "wage1": "wage", "income": "income"},
        ),
        (
            "discrete-choice",
            "hours_f hours_m wage_f wage_m other_income",
            {
                "hours1": "hours_m",
                "wage1": "wage_m",
                "hours2": "hours_f",
                "wage2": "wage_f",
                "income": "other_income",
            },
        ),
    ],
)
def test_roles_are_guessed_from_names(model, names, expected):
    assert (
        guess_roles(MODELS[model], [{"name": name, "min": 0, "max": 1} for name in names.split()]) == expected
    )


def test_a_column_out_of_range_is_not_guessed():
    assert guess_roles(MODELS["participation"], [{"name": "work", "min": 0, "max": 60}]) == {}


def columns(**labels):
    return [
        {"name": name, "label": label, "min": 0, "max": 2600 if "nnual h" in label else 1}
        for name, label in labels.items()
    ]


@pytest.mark.parametrize(
    ("model", "labels", "expected"),
    [
        (
            "discrete-choice",
            {
                "hours": "Her weekly hours",
                "a": "His weekly hours",
                "b": "Wife's hourly pay",
                "c": "Husband's wage",
            },
            {"hours1": "a", "wage1": "c", "hours2": "hours", "wage2": "b"},
        ),
        (
            "discrete-choice",
            {
                "a": "Annual hours",
                "b": "Hours of childcare",
                "c": "Hourly wage",
                "d": "Other income, a month",
            },
            {"hours1": "a / 52", "wage1": "c", "income": "d * 12 / 52"},
        ),
        (
            "wage-hours",
            {"a": "Wife's hours", "b": "Husband's wage", "income": "Total household income"},
            {"hours": "a"},
        ),
        ("wage-hours", {"wage": "Annual wage income", "x": "Hourly earnings"}, {"wage": "x"}),
        ("tobit", {"a": "Annual hours"}, {"hours": "a"}),
        ("selection", {"a": "In work; 0 No, 1 Yes", "b": "Log wage"}, {"works": "a", "outcome": "b"}),
    ],
)
def test_roles_and_their_units_are_guessed_from_labels(model, labels, expected):
    assert guess_roles(MODELS[model], columns(**labels)) == expected


def test_a_period_is_stated_only_if_the_labels_give_that_of_the_money():
    known = {"a": "Wife's weekly hours", "b": "Hourly wage, euros", "w": "Survey weight", "k": "Weight in kg"}
    expected = {"labels.person1": "Wife", "units.currency": "€", "data.weights": "w"}
    model = MODELS["wage-hours"]
    assert guess_settings(model, columns(**known, c="Other income")) == expected
    assert guess_settings(model, columns(**known, c="Other income a year")) == expected | {
        "units.period": "week"
    }

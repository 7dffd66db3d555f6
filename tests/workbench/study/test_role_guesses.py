import pytest

from engines.models.registry import MODELS
from workbench.study.role_guesses import guess_roles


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

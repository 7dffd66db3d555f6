"""From a user's own file to a table, with tax rules, pickers and remedies on the way."""

from pathlib import Path

import numpy as np
import pytest

from engines.models.registry import MODELS
from tests.workbench.tui.labelled import write_labelled
from tests.workbench.tui.screens import SMALL, fill, screen_text, until, until_shown
from workbench import InputError
from workbench.runs.store import saved_runs
from workbench.study.assembly import assembled
from workbench.study.study import load_study, load_tax
from workbench.study.tax_columns import columns_of, with_columns
from workbench.study.tax_file import check_tax_rules
from workbench.study.tax_sketch import sketch
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening
from workbench.tui.study_form import reader_of, study_fields
from workbench.tui.tax_form import tax_fields
from workbench.tui.widgets.remedies import Reader, Remedy


async def test_a_labelled_stata_file_becomes_a_latex_table_in_one_fit_and_under_100_keys():
    """Every key from the first screen counts, even those that pick the covariates."""
    write_labelled("survey.dta")
    pressed = []

    async def press(keys):
        pressed.extend(keys.split())
        await pilot.press(*keys.split())

    async with Workbench().run_test(size=SMALL) as pilot:
        app = pilot.app
        await press("left down enter right right right")  # the file, and the model
        await press("ctrl+x right enter")  # a shipped tax system
        await press("pagedown ctrl+n space enter")  # his leisure: his age
        await press("down ctrl+n down space down down down space down space enter")  # hers: age and children
        await press("down ctrl+n space down down space enter")  # his wage: age and education
        await press("down ctrl+n space down down space down down space enter")  # whether he works
        await press("down ctrl+n down space down down space enter")
        await press("down ctrl+n down space down down space down space down space enter")
        await press("pagedown down down 1 0 , 2 0 , 3 0 down down 1 0 , 2 0 , 3 0 enter")
        await until(pilot, lambda: app.step == "Results")
        await press("x t . t e x down right down right right enter")  # the estimates alone, with stars
        await until(pilot, Path("t.tex").exists)
    (run,) = saved_runs()
    table = Path("t.tex").read_text(encoding="utf-8")
    assert len(pressed) < 100
    assert run.result()["verdict"] == "sound"
    assert run.study().columns["hours2"] == "v07 / 52" and run.study().equations["wage2"] == "v02 + C(v04)"
    assert all(part in table for part in (r"\caption", r"\label", "University", "Number of children", "***"))
    assert "v04" not in table


async def test_tax_rules_are_mapped_corrected_and_drawn_before_any_fit():
    write_labelled("survey.dta")
    Path("own.toml").write_text(
        'model = "discrete-choice"\ntax = "us-1991"\ndata.file = "survey.dta"\n'
        'columns = { hours1 = "v07 / 52", wage1 = "v09", income = "10" }\n'
    )
    async with Workbench(find_opening("own.toml")).run_test(size=SMALL) as pilot:
        app = pilot.app
        await until_shown(pilot, "The data lacks kidlt6, kidge6")
        await pilot.press("enter")
        assert app.step == "Model"
        await pilot.press("ctrl+x", "down", "ctrl+n", *"under", "enter", "down", "0")
        form = app.screen.form
        fill(form, {"income_tax.0.brackets.0.1": "20", "wage": "10"})
        await pilot.press("enter")
        assert "Error: ‘rate 1’ is 20" in screen_text(app)
        await pilot.press("ctrl+y")
        assert "Error" not in screen_text(app)
        await until(pilot, lambda: app.screen.chart.chart)
        hours, net = app.screen.chart.chart.series["net"]
        await pilot.press("enter")
        rules = app.model_page.study().tax
    assert rules["benefit"][0]["amount"] == "45 + 70 * max(v06, 0)" and rules["period"] == "week"
    # The first household has no young child, and at these hours no benefit.
    assert net[0] == 10 + 45 - 5
    assert net[-1] == pytest.approx(10 + 10 * hours[-1] * (1 - 0.0765) - 0.2 * (10 * hours[-1] - 192))


async def test_a_schedule_is_written_from_blank():
    async with Workbench(find_opening("mroz-wives")).run_test(size=SMALL) as pilot:
        await pilot.press("ctrl+x", *["down"] * 3, *"0.1", "down", *"99", "down", *"0.4", "enter")
        assert pilot.app.model_page.study().tax == {
            "income_tax": {"unit": "individual", "brackets": [[0, 0.1], [99, 0.4]]}
        }


def test_a_couples_line_holds_the_partner_and_converts_the_period():
    study = load_study("dutch87-model2")
    rules = {"period": "year", "income_tax": {"unit": "joint", "allowance": 5200, "brackets": [[0, 0.5]]}}
    line = sketch(assembled(study.data, {}), rules, study.as_dict(), 2, 10.0)
    earned = 40 * 36.05 + 10 * np.array(line["hours"])
    assert line["net"] == pytest.approx(108 + earned - 0.5 * (earned - 100))


def test_mapping_columns_leaves_functions_and_text_alone():
    rules = {"benefit": [{"name": "kids", "amount": "max(kids, `max`) * (region == 'kids' and kids2)"}]}
    assert list(columns_of(rules)) == ["kids", "max", "region", "kids2"]
    (benefit,) = with_columns(rules, {"kids": "a + b", "max": "c"})["benefit"]
    assert benefit == {"name": "kids", "amount": "max((a + b), c) * (region == 'kids' and kids2)"}


async def test_an_error_goes_to_its_folded_field_and_away_when_corrected():
    async with Workbench(find_opening("mroz-probit")).run_test(size=SMALL) as pilot:
        form = pilot.app.model_page.form
        await until(pilot, lambda: form.rows)
        fill(form, {"options.seed": "x"})
        await pilot.press("enter")
        assert "Error: ‘seed’ is 'x'" in screen_text(pilot.app) and "› seed" in screen_text(pilot.app)
        await pilot.press("backspace")
        assert "Error" not in screen_text(pilot.app)


@pytest.mark.parametrize("model", MODELS)
def test_no_label_appears_twice_and_each_part_fits_a_small_screen(model):
    fields = study_fields({"model": model, "data": {"file": "a.dta"}}, {}, "")
    assert len({field.label for field in fields}) == len(fields)
    parts = [field.part for field in fields if not field.is_rare]
    assert max(map(parts.count, parts)) <= 12


@pytest.mark.parametrize(
    ("message", "reworded", "remedy"),
    [
        ('Use estimator = "ml".', "Set ‘estimator’ to ml.", Remedy("estimator", {"estimator": "ml"})),
        (
            'hours1: too many. If these are annual hours, write hours1 = "h / 52"; or change options.time.',
            "‘hours1’: too many. If these are annual hours, set ‘hours1’ to h / 52; or change ‘time’.",
            Remedy("columns.hours1", {"columns.hours1": "h / 52"}),
        ),
        (
            "With options.draws = 5, sml is biased.",
            "With ‘draws’ set to 5, sml is biased.",
            Remedy("options.draws"),
        ),
        (
            'Under [equations], write wage1 = "…" with schooling.',
            "Fill in ‘log wage 1’ with schooling.",
            Remedy("equations.wage1"),
        ),
        (
            'estimator = "ml" is exact.',
            "Setting ‘estimator’ to ml is exact.",
            Remedy("estimator", {"estimator": "ml"}),
        ),
        ("Hold it in [fixed].", "Hold it in ‘fixed’.", Remedy("fixed")),
        (
            "If that means missing, write missing = { a = [9] } under [data].",
            "If that means missing, set ‘missing’ to { a = [9] }.",
            Remedy("data.missing", {"data.missing": "{ a = [9] }"}),
        ),
        (
            "[columns]: the model needs income. Its help.",
            "The model needs ‘income’. Its help.",
            Remedy("columns.income"),
        ),
        ("There is no column 'options.draws'.", "There is no column 'options.draws'.", None),
    ],
)
def test_a_message_names_fields_and_has_one_remedy(message, reworded, remedy):
    reader = reader_of(load_study("mroz-wives"))
    assert (reader.reworded(message), reader.remedy(message)) == (reworded, remedy)


@pytest.mark.parametrize(
    ("change", "key", "says"),
    [
        ({"income_tax": {"brackets": [[0, 0.1], [9, 500]]}}, "income_tax.0.brackets.1.1", "‘rate 2’ is 500"),
        ({"benefit": [{"name": "assistance", "taper": 0.5}]}, "benefit.0.amount", "‘amount’ is needed."),
    ],
)
def test_a_mistake_in_tax_rules_is_traced_to_its_field(change, key, says):
    rules = load_tax("nl-1987", Path.cwd())
    with pytest.raises(InputError) as refusal:
        check_tax_rules(rules | change, "The reform")
    reader, message = Reader(tax_fields(rules)), str(refusal.value)
    assert reader.remedy(message) == Remedy(key) and reader.reworded(message).startswith(says)
    assert "write 5" not in message


async def test_proofreading_that_falls_due_while_the_model_changes_waits_for_its_fields():
    async with Workbench(find_opening("mroz-probit")).run_test(size=SMALL) as pilot:
        page = pilot.app.model_page
        await until(pilot, lambda: "options.link" in page.form.rows)
        page.form.rows["model"].editor.value = "tobit"
        page._proofread()
        assert not page.form.rows.get("columns.hours")


async def test_a_closed_dialogs_form_keeps_its_values_for_a_late_timer():
    async with Workbench(find_opening("mroz-couples")).run_test(size=SMALL) as pilot:
        await until(pilot, lambda: "tax" in pilot.app.model_page.form.rows)
        await pilot.press("ctrl+x")
        await until_shown(pilot, "Tax rules")
        form = pilot.app.screen.form
        before = form.values
        await pilot.press("escape")
        await until(pilot, lambda: not form.is_attached)
        assert form.values == before and "period" in before

import re
from dataclasses import replace
from pathlib import Path

import pytest

from tests.workbench.tui.screens import SMALL, screen_text, until, until_shown
from workbench import InputError
from workbench.runs.preferences import recall
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening
from workbench.tui.pages import simulate
from workbench.tutorials.course import Course
from workbench.tutorials.facts import UNKNOWN, filled, flattened, holds
from workbench.tutorials.lesson import lesson_files, load_lesson

LONG_LESSONS = ("welfare", "scores")


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    """Bands from few draws, and no pauses for the eye."""
    for name in ("_BANDS", "_ELASTICITY_FIELDS"):
        fields = [replace(f, value="10") if f.key == "draws" else f for f in getattr(simulate, name)]
        monkeypatch.setattr(simulate, name, fields)
    monkeypatch.setattr("workbench.tui.tutor._WATCH_SECONDS", 0.1)


async def play_step(pilot):
    """Be shown the step, and return its explanation."""
    tutor = pilot.app.tutor
    assert not tutor.course.explanation, "the step was done before it was asked"
    await until(pilot, lambda: not pilot.app.is_busy)
    await pilot.press("f8")
    await until(pilot, lambda: tutor.course.explanation and not tutor.is_showing)
    text, shown = tutor.text, " ".join(screen_text(pilot.app).replace("│", " ").split())
    assert UNKNOWN not in text
    assert text in shown, "the explanation does not fit the panel"
    await pilot.press("f8")
    return text


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LONG_LESSONS)) for name in lesson_files()]
)
async def test_a_lesson_plays_to_its_end(name):
    lesson = load_lesson(name)
    few = [[re.sub(r"replications = \d+", "replications = 3", do) for do in step.do] for step in lesson.steps]
    lesson = replace(lesson, steps=[replace(step, do=do) for step, do in zip(lesson.steps, few, strict=True)])
    async with Workbench(lesson=lesson).run_test(size=SMALL) as pilot:
        await until(pilot, lambda: pilot.app.tutor.text)
        for _ in lesson.steps:
            await play_step(pilot)
        assert pilot.app.tutor.course is None
    assert recall("tutorials")[name] == {"finished": True}


async def test_a_teachers_lesson_notices_the_learner_and_is_resumed(monkeypatch):
    Path("mine.toml").write_text(
        """title = "[red]Mine"
        [[step]]
        ask = "Fit a probit."
        until = '`fit.model` == "participation"'
        keep = "first"
        say = "You used {fit.n:.0f} rows."
        [[step]]
        ask = "It had {first.fit.n:.0f}. See the runs."
        until = 'page == "Runs"'
        """
    )
    monkeypatch.setenv("WORKBENCH_LESSONS", str(Path.cwd()))
    async with Workbench().run_test(size=SMALL) as pilot:
        await pilot.press("t", "end")
        await until_shown(pilot, "[red]Mine")
        await pilot.press("enter")
        await pilot.app.open_reference("mroz-probit")
        pilot.app.model_page.form.rows["data.subset"].editor.value = "age < 40"
        await pilot.press("enter")
        await until_shown(pilot, "You used 298 rows.")
        await pilot.press("f8")
    async with Workbench(lesson=load_lesson("mine")).run_test(size=SMALL) as pilot:
        await until_shown(pilot, "It had 298.")
        assert pilot.app.step == "Results"


async def test_a_fit_from_before_the_lesson_ends_no_step_and_a_wrong_one_gets_a_hint():
    async with Workbench(find_opening("mroz-probit")).run_test(size=SMALL) as pilot:
        app = pilot.app
        await pilot.press("enter")
        await until(pilot, lambda: app.step == "Results")
        Path("mine.toml").write_text(
            """[[step]]
            ask = "Fit a logit."
            do = ["open mroz-probit", "set options.link = logit", "press enter"]
            until = '`fitted.options.link` == "logit"'
            """
        )
        await app.tutor.begin(load_lesson("mine.toml"))
        assert "fitted.model" not in flattened(app.on_screen()["fitted"], "fitted") and not app.tutor.hint
        await pilot.press("f2", "enter")
        await until_shown(pilot, "Hint: That fit's link was probit, and this step needs logit.")


@pytest.mark.parametrize(
    ("lesson", "place", "facts", "hint"),
    [
        ("reform", 0, {"page": "Results", "fit.model": "discrete-choice", "fit.converged": 1.0}, ""),
        ("reform", 0, {"page": "Model", "form.study": "cps91-wives"}, "needs the study cps91-couples"),
        ("reform", 1, {"page": "Simulate", "reform.effects.hours2.estimate": 1.0}, "another reform"),
        ("reform", 2, {"page": "Runs"}, "press F5"),
        ("reform", 2, {"page": "Simulate", "tab": "Groups"}, "arrows reach Moves"),
    ],
)
def test_a_wrong_action_does_not_end_a_step(lesson, place, facts, hint):
    course = Course(load_lesson(lesson))
    course.place = place
    course.text({"page": "Results"})
    course.text(facts)
    assert not course.explanation and hint in course.hint and bool(hint) == bool(course.hint)


def test_lessons_are_listed_by_their_numbers():
    numbers = [int(path.stem.partition("-")[0]) for path in lesson_files().values()]
    assert numbers == list(range(1, len(numbers) + 1)) and load_lesson("10").name == "survey"


def test_facts_fill_sentences_and_decide_conditions():
    facts = flattened({"h": {"labels": ["0", "20"], "seen": [0.25, 0.75]}, "name": "x", "none": None}, "fit")
    assert filled("{fit.name}: {1 - `fit.h.seen.20`:.0%}, {fit.none}", facts) == f"x: 25%, {UNKNOWN}"
    assert holds('`fit.name` == "x"', facts)
    assert not holds('`fit.other` == "x" or `fit.none` > 0', facts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = 'a'", "no steps"),
        ("[[step]]\nask = 'a'", "needs ask and until"),
        ("[[step]]\nask = 'a'\nuntill = '1'", "Did you mean 'until'"),
        ("[[step]]\nask = 'a'\nuntil = 'open(1)'", "step 1: .*no code is run"),
        ("[[step]]\nask = 'a'\nuntil = '1'\ndo = 'run x'", "cannot 'run'"),
    ],
)
def test_a_bad_lesson_is_refused(text, message):
    Path("bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_lesson("bad.toml")

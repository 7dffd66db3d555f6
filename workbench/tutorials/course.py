"""A learner's way through one lesson, remembered between starts."""

from typing import Any

from workbench.runs.preferences import recall, remember
from workbench.tutorials.facts import Facts, filled, holds
from workbench.tutorials.hints import stray_hint
from workbench.tutorials.lesson import Lesson, Step


class Course:
    """Each step first asks, and once its condition holds, explains."""

    def __init__(self, lesson: Lesson) -> None:
        self.lesson = lesson
        self.place, self.explanation, self.hint = 0, "", ""
        self._before: Facts | None = None  # the facts when the step began
        self.run: str | None = None  # the run that was on the screen when the learner left off
        self._kept: dict[str, Any] = {}
        saved = recall("tutorials").get(lesson.name)
        if isinstance(saved, dict) and saved.get("place") in range(len(lesson.steps)):
            self.place, self.run, self._kept = saved["place"], saved.get("run"), dict(saved.get("kept", {}))

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.place]

    @property
    def is_last(self) -> bool:
        return self.place == len(self.lesson.steps) - 1

    def text(self, facts: Facts) -> str:
        known = {**self._kept, **facts}
        if not self.explanation and holds(self.step.until, known):
            remarks = [filled(remark.text, known) for remark in self.step.say if holds(remark.when, known)]
            self.explanation = " ".join(remarks) or "Done."
            if self.step.keep:
                self._kept |= {f"{self.step.keep}.{name}": value for name, value in facts.items()}
            self.run = str(facts["fit.run"]) if "fit.run" in facts else None
        self._before = self._before or facts
        own = (filled(hint.text, known) for hint in self.step.hints if holds(hint.when, known))
        self.hint = "" if self.explanation else next(own, "") or stray_hint(self.step, facts, self._before)
        return self.explanation or filled(self.step.ask, known)

    def advance(self) -> bool:
        """Whether there is another step."""
        has_more, name = not self.is_last, self.lesson.name
        self.place, self.explanation, self._before = self.place + has_more, "", None
        progress = {"place": self.place, "of": len(self.lesson.steps), "run": self.run, "kept": self._kept}
        remember("tutorials", {name: progress if has_more else {"finished": True}})
        return has_more

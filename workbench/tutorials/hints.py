"""Where a learner has strayed from a step, going by what the step would do for them."""

from workbench.study.catalogue import samples, shipped
from workbench.tutorials.facts import Facts
from workbench.tutorials.lesson import Step

_KEYS = {"Data": "F1", "Model": "F2", "Results": "F4", "Simulate": "F5", "Lab": "F6", "Runs": "F7"}
_AFTER_A_KEY = ("Estimate", "Results", "Compare", "Vary")


def stray_hint(step: Step, facts: Facts, before: Facts) -> str:
    """`before` holds the facts as they were when the step began. Doing nothing earns no hint."""
    actions = [action.partition(" ")[::2] for action in step.do]
    named = {
        verb: [rest for own, rest in actions if own == verb] for verb in ("open", "go", "tab", "set", "press")
    }

    def is_new(fact: str) -> bool:
        return fact in facts and facts[fact] != before.get(fact)

    has_fitted = is_new("fit.run") and "fitted.model" in facts
    for reference in named["open"][-1:]:
        study = samples()[reference].studies[0] if reference in samples() else reference
        if (
            study in shipped("studies")
            and (has_fitted or is_new("form.study"))
            and facts.get("form.study") != study
        ):
            return (
                f"This step needs the study {study}. Change the form's first field (F2), or the sample (F1)."
            )
    for key, _, wanted in (setting.partition(" = ") for setting in named["set"] if has_fitted):
        seen = facts.get(f"fitted.{key}", wanted)
        if str(seen).replace(" ", "") != wanted.replace(" ", ""):
            name = key.rpartition(".")[2]
            return (
                f"That fit's {name} was {seen or 'blank'}, and this step needs {wanted}. F2 goes to the form."
            )
    route = ["Data", "Model"] * bool(named["open"]) + named["go"]
    is_astray = facts.get("page") not in (*route, *_AFTER_A_KEY * bool(named["press"]))
    if route and route[0] in _KEYS and is_new("page") and is_astray:
        return f"This step begins on the {route[0]} page: press {_KEYS[route[0]]}."
    if actions and actions[-1][0] == "tab" and is_new("tab") and facts["tab"] not in ("", actions[-1][1]):
        return f"This is the tab {facts['tab']}. The left and right arrows reach {actions[-1][1]}."
    return ""

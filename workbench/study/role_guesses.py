"""Which of a file's columns may play a model's roles, going by their names and ranges."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from engines.declaration import Declaration, Role

# Whole names first, in order of preference; a longer name that holds one of them counts after those.
_USUAL_NAMES = {
    "works": "works inlf lfp working employed emp participation participates work",
    "employed": "employed emp working works inlf",
    "hours": "hours hrs uhrswork hours_worked lhw",
    "wage": "wage hrwage hourly_wage hourwage wages pay",
    "outcome": "outcome lwage lnwage logwage log_wage ln_wage wage hrwage",
    "income": "income other_income nonlabour_income nonlabor_income unearned nwifeinc nonlabinc othinc mu",
    "duration": "duration spell dur length",
    "ended": "ended event exit completed failure",
    "benefit": "benefit benefits ui",
    "searching": "searching search looking",
    "employment": "employment employed emp payrolls",
    "unemployment": "unemployment unemployed unemp",
    "vacancies": "vacancies vacancy openings vac",
    "date": "date month quarter period year",
}
_PARTNERS = {
    "1": ("1", "m", "h", "hus", "husband", "male", "man", "head"),
    "2": ("2", "f", "w", "wife", "female", "woman", "spouse", "sp"),
}


def guess_roles(model: Declaration, columns: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """`columns` are those of a preview. An optional role is filled only by a column that has its very name."""
    guesses: dict[str, str] = {}
    for role in model.roles:
        stem, partner = role.name.rstrip("12"), role.name[len(role.name.rstrip("12")) :]
        is_wanted = role.required or (partner == "2" and stem == "hours")
        if role.needs and role.needs not in guesses:
            continue
        usual = _USUAL_NAMES.get(stem, stem).split()
        ranked = [
            (rank, place, column["name"])
            for place, column in enumerate(columns)
            if column["name"] not in guesses.values() and _could_be(role, column)
            for rank in [_rank(column["name"].casefold(), role.name, usual, partner)]
            if rank is not None and (is_wanted or (rank == 0 and stem not in ("wage", "income")))
        ]
        if ranked:
            guesses[role.name] = min(ranked)[2]
    if "wage" in (outcome := guesses.get("outcome", "")).casefold() and outcome[0].casefold() != "l":
        guesses["outcome"] = f"log({outcome})" if outcome.isidentifier() else outcome
    return guesses


def _rank(name: str, role: str, usual: Sequence[str], partner: str) -> int | None:
    if name == role:
        return 0
    marks = "|".join(_PARTNERS.get(partner, ()))
    patterns = [rf"({marks})[_ .]?{word}|{word}[_ .]?({marks})" for word in usual if partner]
    patterns += usual
    patterns += [rf"(.*[_ .])?{word}([_ .].*)?" for word in usual if len(word) > 3 and partner != "2"]
    return next((rank for rank, pattern in enumerate(patterns, 1) if re.fullmatch(pattern, name)), None)


def _could_be(role: Role, column: Mapping[str, Any]) -> bool:
    if "min" not in column:
        return role.kind == "date"
    return role.kind not in ("binary", "share") or (column["min"] >= 0 and column["max"] <= 1)

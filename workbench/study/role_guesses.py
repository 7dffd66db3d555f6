"""Which of a file's columns may play a model's roles, going by their names, labels and ranges."""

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
# What a label must say, and what rules a column out whatever its name.
_PAY = r"\b(wages?|pay|earnings|salary)\b"
_LABELS = {
    "works": (r"\b(works|worked|working|employed|in work|labou?r force|participat)", r"\b(self|not)\b"),
    "employed": (r"\b(employed|in work|has a job)", r"\b(self|not)\b"),
    "hours": (
        r"\b(hours|hrs)\b",
        rf"care|housework|desired|prefer|wanted|second|overtime|sleep|commut|{_PAY}",
    ),
    "wage": (
        rf"\bwages?\b|(?=.*hour).*{_PAY}",
        r"\b(log|ln|minimum|reservation)\b|^(?!.*hour).*(annu|year|month|week)",
    ),
    "outcome": (rf"\bwages?\b|(?=.*hour).*{_PAY}", r"\b(minimum|reservation)\b"),
    "income": (
        r"\b(other|non-? ?labou?r|non-? ?wife|unearned|capital|property)\b.*\bincome|\bincome other\b",
        r"^(?!.*\b(other|non|unearned|capital|property|less|excl)).*\b(total|disposable|family|household)\b",
    ),
    "duration": (r"\bduration|length of (the )?spell|spell length", "upper|elapsed"),
    "ended": (r"\b(ended|completed|found a job)", "censored"),
    "benefit": (r"\bbenefits?\b", "child"),
    "searching": (r"\b(search|looking for)", r"\bnot\b"),
    "employment": (r"\b(employment|employed|payrolls?)\b", r"\brate\b"),
    "unemployment": (r"\bunemploy", r"\brate\b"),
    "vacancies": (r"\b(vacanc|job openings)", r"\brate\b"),
    "date": (r"\b(date|month|quarter)\b", "birth"),
}
_PARTNERS = {
    "1": ("1", "m", "h", "hus", "husband", "male", "man", "head"),
    "2": ("2", "f", "w", "wife", "female", "woman", "spouse", "sp"),
}
_PERSONS = {
    "1": r"\b(husband|man|male|father|head|his|he|person 1)\b",
    "2": r"\b(wife|woman|female|mother|spouse|partner|her|she|person 2)\b",
}
_TO_WEEKS = {r"\bweek": "", r"\bmonth": " * 12 / 52", r"\b(annu|year)": " / 52"}
_CURRENCIES = {"€": r"€|\beur(os?)?\b", "£": r"£|\bgbp\b|\bpounds\b", "$": r"\$|\busd\b|\bdollars?\b"}
_WEIGHT = r"\b(sampl\w+|survey|design|household|cross-sectional) weight"
_HOURS_IN_A_WEEK, _BY_LABEL = 168, 1000

Column = Mapping[str, Any]


def guess_roles(model: Declaration, columns: Sequence[Column]) -> dict[str, str]:
    """`columns` are those of a preview. An optional role is filled only by a column that has its very name."""
    chosen = _chosen(model, columns)
    is_weekly = _is_weekly(model, chosen)
    return {role: _expression(role, column, is_weekly) for role, column in chosen.items()}


def guess_settings(model: Declaration, columns: Sequence[Column]) -> dict[str, str]:
    """What the labels say of the people, the units and the weights, by the study's keys."""
    chosen, guesses = _chosen(model, columns), {}
    for role, column in chosen.items():
        who = re.search(r"\b(husband|wife|man|woman|father|mother)\b", _label(column))
        if who and role.startswith("hours"):
            guesses[f"labels.person{role[5:] or 1}"] = who[0].capitalize()
    money = [column for role, column in chosen.items() if role in ("income", "benefit")]
    if _is_weekly(model, chosen) and all(_to_weeks("income", column) is not None for column in money):
        guesses["units.period"] = "week"
    said = " ".join(map(_label, chosen.values()))
    if len(signs := [sign for sign, words in _CURRENCIES.items() if re.search(words, said)]) == 1:
        guesses["units.currency"] = signs[0]
    if len(weights := [c for c in columns if re.search(_WEIGHT, _label(c)) and c.get("min", -1) >= 0]) == 1:
        guesses["data.weights"] = _quoted(weights[0]["name"])
    return guesses


def _chosen(model: Declaration, columns: Sequence[Column]) -> dict[str, Column]:
    chosen: dict[str, Column] = {}
    whose: dict[str, str] = {}  # for each of the model's people, the partner whose column came first
    for role in model.roles:
        stem = role.name.rstrip("12")
        person, is_personal = role.name[len(stem) :], stem in ("hours", "wage", "works", "outcome")
        if role.needs and role.needs not in chosen:
            continue
        is_wanted, ranked = role.required or role.name == "hours2", []
        for place, column in enumerate(columns):
            rank = _rank(column, role.name, stem) if _could_be(role, column) else None
            if rank is None or column in chosen.values():
                continue
            partner = _partner(column, stem) if is_personal else ""
            is_alien = partner != whose.get(person, partner) and bool(partner and whose[person])
            is_unmarked = person == "2" and partner != "2" and rank >= len(_names(stem)) * 2 + 1
            if (is_wanted or (rank == 0 and stem not in ("wage", "income"))) and not (
                is_alien or is_unmarked
            ):
                agrees = (rank == 0 and bool(person)) or partner == whose.get(person, person)
                ranked.append((not agrees, bool(partner) and not agrees, rank, place, partner))
        if ranked and not (person == "2" and min(ranked)[-1] == "1" and min(ranked)[2]):
            chosen[role.name] = columns[min(ranked)[3]]
            whose |= {person: min(ranked)[-1]} if is_personal and person not in whose else {}
    return chosen


def _names(stem: str) -> list[str]:
    return _USUAL_NAMES.get(stem, stem).split()


def _marked(word: str, partners: str) -> str:
    marks = "|".join(mark for partner in partners for mark in _PARTNERS[partner])
    return rf"({marks})[_ .]?{word}|{word}[_ .]?({marks})"


def _rank(column: Column, role: str, stem: str) -> int | None:
    """Lower is likelier: the role's own name, a usual name, a name that holds one, and then a telling label."""
    name, label, usual = column["name"].casefold(), _label(column), _names(stem)
    telling, ruling_out = _LABELS.get(stem, (None, None))
    if name == role and role != stem:
        return 0
    if ruling_out and re.search(ruling_out, label):
        return None
    patterns = [role, *usual, *(_marked(word, "12") for word in usual)]
    patterns += [rf"(.*[_ .])?{word}([_ .].*)?" for word in usual if len(word) > 3]
    by_label = _BY_LABEL if telling and re.search(telling, label) else None
    return next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, name)), by_label)


def _partner(column: Column, stem: str) -> str:
    """Whose column it is: "1", "2", or "" where neither its name nor its label says."""
    name = column["name"].casefold()
    if name.endswith(("_1", "_2")):  # as pairing names them
        return name[-1]
    said = [partner for partner, words in _PERSONS.items() if re.search(words, _label(column))]
    named = [
        partner
        for partner in _PARTNERS
        for word in _names(stem)
        if re.fullmatch(_marked(word, partner), name)
    ]
    return next(iter(said if len(said) == 1 else named), "")


def _label(column: Column) -> str:
    """Without the value labels, which a preview adds."""
    return str(column.get("label", "")).partition("; ")[0].casefold()


def _is_weekly(model: Declaration, chosen: Mapping[str, Column]) -> bool:
    """Whether hours meet money in this model, and can be put by the week, as its defaults expect."""
    hours = [column for role, column in chosen.items() if role.startswith("hours")]
    has_money = any(role.name == "income" for role in model.roles)
    return has_money and bool(hours) and all(_to_weeks("hours", column) is not None for column in hours)


def _to_weeks(role: str, column: Column) -> str | None:
    """What turns it into an amount a week; None where its period is not known."""
    stated = next((factor for words, factor in _TO_WEEKS.items() if re.search(words, _label(column))), None)
    if not role.startswith("hours"):
        return stated
    if column.get("mean", 0) > 2 * _HOURS_IN_A_WEEK:
        return " / 52"
    return "" if column["max"] <= _HOURS_IN_A_WEEK and stated != _TO_WEEKS[r"\bmonth"] else stated


def _expression(role: str, column: Column, is_weekly: bool) -> str:
    name, label = column["name"], _label(column)
    if role == "outcome":
        is_level = not (name.casefold().startswith(("l", "outcome")) or re.search(r"\b(log|ln)", label))
        return f"log({_quoted(name)})" if is_level else name
    if not is_weekly or role.rstrip("12") not in ("hours", "income", "benefit"):
        return name
    scale = "1000 * " * bool(re.search(r"thousand|\b1,?000s?\b", label) and not role.startswith("hours"))
    factor = _to_weeks(role, column) or ""
    return f"{scale}{_quoted(name)}{factor}" if scale or factor else name


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def _could_be(role: Role, column: Column) -> bool:
    if "min" not in column:
        return role.kind == "date"
    return role.kind not in ("binary", "share") or (column["min"] >= 0 and column["max"] <= 1)

"""A study as form fields, and back. The fields come from the model's declaration."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engines.declaration import Declaration, Option
from engines.errors import InputError
from engines.models.registry import MODELS
from workbench.report.catalogue_tables import option_text
from workbench.report.words import Words
from workbench.study.catalogue import shipped
from workbench.study.changes import toml_value
from workbench.study.data_keys import codes_by_column, codes_text, toml_list
from workbench.study.study import Study, parse_study
from workbench.study.toml_files import read_toml
from workbench.study.units import IN_A_YEAR
from workbench.tui.widgets.form import Field
from workbench.tui.widgets.remedies import Reader, typed_codes

AUTOMATIC, OWN_TAX, OWN_STUDY = "automatic", "(the study's own rules)", "(your own)"
EXPRESSION_KEYS = ("columns.", "equations.", "data.subset", "data.weights", "data.cluster", "data.id")
UNSTATED, _WORDS = "unstated", "In reports"
_CODE_KEYS = ("missing", "not_missing")
_SIMULATION_OPTIONS = ("draws", "draw_type")
_DATA_HELP = {
    "subset": "Use only the rows where this holds, such as age < 55.",
    "weights": "A column of sampling weights. They imply robust errors.",
    "cluster": "A column whose values mark clusters, for clustered errors.",
    "missing": "Codes that mean missing: in every column, as -9, 99999; or by column, as { educ = [98, 99] }.",
}
_FILE_HELP = {
    "not_missing": 'Values that are real, though they look missing, as { age = [99], region = ["NA"] }.',
    "id": "A column that identifies households in a budget file.",
    "decimal": "The decimal mark, . or , if the file does not show it.",
    "delimiter": "The character between cells, if it is not found.",
    "header_row": "The line that holds the column names, if it is not found.",
    "encoding": "The text encoding, such as cp1250, if it is not UTF-8.",
    "sheet": "The sheet to read, in a workbook with several.",
}
READING_KEYS = ("missing", *(key for key in _FILE_HELP if key != "id"))


def study_fields(entries: Mapping[str, Any], studies: Mapping[str, str], study: str) -> list[Field]:
    """`studies` are the ready ones on this data, by name, with their titles. What is set is never folded away."""
    model = MODELS[entries.get("model") or next(iter(MODELS))]
    parts = {
        "Model": [*_ready_field(studies, study), *_model_fields(model, entries)],
        "Equations": _equation_fields(model, entries),
        "Options": _option_fields(model, entries),
        "Data": _data_fields(model, entries),
    }
    return [replace(field, part=part) for part, fields in parts.items() for field in fields]


def reader_of(study: Study) -> Reader:
    return Reader(study_fields(study.as_dict(), {}, ""))


def _ready_field(studies: Mapping[str, str], study: str) -> Iterator[Field]:
    if study in studies:
        yield Field("study", "study", "", study, studies)
    elif studies:
        yield Field("study", "study", "", OWN_STUDY, {OWN_STUDY: "The study as you opened it.", **studies})


def _model_fields(model: Declaration, entries: Mapping[str, Any]) -> Iterator[Field]:
    yield Field("model", "model", "", model.name, {name: f"{m.help} {m.when}" for name, m in MODELS.items()})
    estimators = {
        AUTOMATIC: "The model's default for this data.",
        **{e.name: e.help for e in model.estimators},
    }
    yield Field("estimator", "estimator", "", entries.get("estimator") or AUTOMATIC, estimators)
    if model.has_budget:
        help_text = (
            "Ctrl+X writes or edits the rules, from blank or from a shipped system. Or name a tax file."
        )
        yield Field("tax", "tax", help_text, tax_name(entries.get("tax")), hint="none; Ctrl+X writes rules")
    needed = {role.needs for role in model.roles}
    for role in model.roles:
        value = entries.get("columns", {}).get(role.name, "")
        yield Field(
            f"columns.{role.name}",
            role.name,
            role.help,
            value,
            hint="a column or an expression" if role.required else "optional",
            section="Columns",
            needs=_needs(role.needs),
            is_rare=not (role.required or role.name in needed or value),
        )


def _equation_fields(model: Declaration, entries: Mapping[str, Any]) -> Iterator[Field]:
    """In words, since an equation often has the name of a column."""
    taken = {*(role.name for role in model.roles), *(option.name for option in model.options)}
    words = Words({"model": model.name, "labels": {"is_couple": True}})
    for equation in model.equations:
        label = re.sub(r"person (\d)'s (.*)", r"\2 \1", words.equation(equation.name).inline)
        usual = (
            "a constant"
            if equation.default == "1"
            else "none"
            if equation.default == "0"
            else equation.default
        )
        value = entries.get("equations", {}).get(equation.name, "")
        yield Field(
            f"equations.{equation.name}",
            f"{label} terms" if label in taken else label,
            f"{equation.help} Join terms with +, or pick them with Ctrl+N.",
            value,
            hint=usual + (f", or none with {equation.absent_with[1]}" if equation.absent_with else ""),
            needs=_needs(equation.needs),
            is_rare=_is_rare(model, equation.name) and not value,
        )


def _option_fields(model: Declaration, entries: Mapping[str, Any]) -> Iterator[Field]:
    given = entries.get("options", {})
    usual = {"covariance", "draws", *(option.name for option in model.own_options)}
    for option in model.options:
        if model.uses_draws or option.name not in _SIMULATION_OPTIONS:
            is_rare = (option.name not in usual or _is_rare(model, option.name)) and option.name not in given
            label = option.name + " option" * any(role.name == option.name for role in model.roles)
            yield replace(_option_field(option, given.get(option.name)), label=label, is_rare=is_rare)
    for key, help_text in (("start", "Starting values"), ("fixed", "Parameters to hold")):
        text = parameter_text(entries.get(key, {}))
        help_text += ", as: l1.age = 0.1; errors.rho = 0. Ctrl+T lists the parameters."
        yield Field(key, key, help_text, text, is_rare=not text)


def _data_fields(model: Declaration, entries: Mapping[str, Any]) -> Iterator[Field]:
    data, labels, units = (entries.get(table, {}) for table in ("data", "labels", "units"))
    for key, help_text in (_DATA_HELP | (_FILE_HELP if "file" in data else {})).items():
        text = data_text(key, data.get(key, ""))
        yield Field(f"data.{key}", key, help_text, text, is_rare=key in _FILE_HELP and not text)
    if model.has_budget:
        help_text = (
            "In place of tax: a file of net incomes from another calculator. See `workbench budget --help`."
        )
        yield Field("budget", "budget", help_text, entries.get("budget", ""), is_rare="budget" not in entries)
    for role in (role.name for role in model.roles if role.name.rstrip("12") == "hours"):
        name, needs = f"person{role[5:] or 1}", _needs(role if role == "hours2" else None)
        help_text = "What reports call this person, such as Wife."
        yield Field(f"labels.{name}", name, help_text, labels.get(name, ""), section=_WORDS, needs=needs)
    help_text = "The sign or the name of the money, such as €."
    yield Field("units.currency", "currency", help_text, units.get("currency", ""), section=_WORDS)
    help_text = "What hours and income are for. Tax rules for another period are converted to it."
    periods = dict.fromkeys((UNSTATED, *IN_A_YEAR), "")
    yield Field("units.period", "period", help_text, units.get("period", UNSTATED), periods, section=_WORDS)


def _is_rare(model: Declaration, name: str) -> bool:
    return name in model.rare or name.rstrip("12") in model.rare


def study_entries(values: Mapping[str, str], opened: Mapping[str, Any]) -> dict[str, Any]:
    """What the form holds, with what it does not show taken from the study that was `opened`."""
    model = MODELS[values["model"]]
    entries: dict[str, Any] = {"model": model.name, "columns": {}, "equations": {}, "options": {}}
    entries |= {"data": data_entries(values, opened), "variables": opened.get("variables", {})}
    entries |= {table: opened.get(table, {}) for table in ("vary", "labels", "units")}
    for table in ("labels", "units"):
        entries[table] = {key: text for key, text in entries[table].items() if f"{table}.{key}" not in values}
    for key, text in values.items():
        table, _, name = key.partition(".")
        if key == "study" or table == "data" or not text.strip() or text in (AUTOMATIC, UNSTATED):
            continue
        if table == "options":
            option = next(option for option in model.options if option.name == name)
            if text != option_text(option.default):
                entries[table][name] = _option_value(option, text)
        elif name:
            entries[table][name] = text.strip()
        elif key in ("start", "fixed"):
            entries[key] = _parameter_values(key, text)
        else:
            entries[key] = opened["tax"] if text == OWN_TAX else text.strip()
    return entries


def data_entries(values: Mapping[str, str], opened: Mapping[str, Any]) -> dict[str, Any]:
    data = {key: value for key, value in opened["data"].items() if f"data.{key}" not in values}
    shown = {key.removeprefix("data."): text for key, text in values.items() if key.startswith("data.")}
    return data | {key: _data_value(key, text) for key, text in shown.items() if text.strip()}


def parameter_text(values: Mapping[str, float]) -> str:
    return "; ".join(f"{name} = {option_text(value)}" for name, value in values.items())


def field_mistakes(values: Mapping[str, str]) -> dict[str, str]:
    """What is wrong with each field taken alone, apart from the expressions."""
    model = MODELS[values["model"]]
    bare = {"model": model.name, **{f"columns.{role.name}": "0" for role in model.roles}}
    mistakes = {}
    for key, text in values.items():
        if not key.startswith(EXPRESSION_KEYS) and text != OWN_TAX:
            try:
                parse_study(study_entries(bare | {key: text}, {"data": {}}), Path.cwd())
            except InputError as error:
                mistakes[key] = str(error)
    return mistakes


def carried_over(values: Mapping[str, str], opened: Mapping[str, Any], model: Declaration) -> dict[str, Any]:
    """The entries for another model: the data, and the columns and equations that it shares with this one."""
    entries: dict[str, Any] = {"model": model.name, "data": data_entries(values, opened)}
    entries |= {table: dict(opened.get(table, {})) for table in ("variables", "labels", "units")}
    for key, text in values.items():
        table, _, name = key.partition(".")
        if table in ("columns", "equations", "labels", "units") and text.strip() not in ("", UNSTATED):
            entries.setdefault(table, {})[name] = text
    return entries


def _needs(role: str | None) -> str | None:
    return role and f"columns.{role}"


def _option_field(option: Option, value: Any) -> Field:
    key, needs, default = f"options.{option.name}", _needs(option.needs), option_text(option.default)
    if option.kind in ("choice", "flag"):
        names = (
            ("false", "true")
            if option.kind == "flag"
            else (*([] if default else [AUTOMATIC]), *option.choices)
        )
        text = option_text(value) or default or AUTOMATIC
        return Field(key, option.name, option.help, text, dict.fromkeys(names, ""), needs=needs)
    return Field(
        key, option.name, option.help, _option_text(option, value), hint=default or "none", needs=needs
    )


def _option_text(option: Option, value: Any) -> str:
    if option.kind == "groups" and value:
        return ", ".join(f"[{option_text(group)}]" for group in option.checked(value))
    return option_text(value)


def _option_value(option: Option, text: str) -> Any:
    if option.kind == "groups":
        return toml_value(text if text.replace(" ", "").startswith("[[") else f"[{text}]")
    if option.kind in ("numbers", "names"):
        items = [
            item.strip(" \"'")
            for item in re.split(r",(?![^()]*\))", text.strip().removeprefix("[").removesuffix("]"))
        ]
        return [toml_value(item) if option.kind == "numbers" else item for item in items if item]
    return text if option.kind == "choice" else toml_value(text)


def data_text(key: str, value: Any) -> str:
    if key not in _CODE_KEYS or not value:
        return str(value or "").replace("\t", "\\t")
    try:
        codes = codes_by_column(value)
    except InputError:  # a draft's mistake, as it was typed
        return str(value)
    return toml_list(codes["*"])[1:-1] if list(codes) == ["*"] else codes_text(codes)


def _data_value(key: str, text: str) -> Any:
    if key in _CODE_KEYS:
        return typed_codes(text)
    return toml_value(text) if key == "header_row" else text.strip().replace("\\t", "\t")


def _parameter_values(key: str, text: str) -> dict[str, Any]:
    pairs = [part.rpartition("=") for part in text.split(";") if part.strip()]
    if not all(name.strip() for name, _, _ in pairs):
        raise InputError(f"{key}: write each as name = value, with semicolons between them.")
    return {name.strip(' "'): toml_value(value) for name, _, value in pairs}


def tax_name(tax: Any) -> str:
    if not isinstance(tax, Mapping):
        return tax or ""
    return next((name for name, path in shipped("taxes").items() if read_toml(path) == tax), OWN_TAX)

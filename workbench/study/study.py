"""A study: everything that decides a result, checked against its model's declaration but not yet the data."""

import copy
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from engines.declaration import Declaration
from engines.errors import InputError
from engines.models.registry import MODELS, declaration_of
from workbench.data.source import Reading
from workbench.files import write_toml
from workbench.study.catalogue import absolute_path, find_file, shipped_sample
from workbench.study.tax_file import check_tax_rules
from workbench.study.toml_files import checked_table, is_number, read_toml

_TABLES = ("data", "columns", "equations", "options", "start", "fixed")
_KEYS = ("title", "model", "estimator", "tax", "budget", *_TABLES)
_DATA_KEYS = (
    "sample",
    "edition",
    "file",
    "subset",
    "weights",
    "cluster",
    "id",
    *(field.name for field in fields(Reading)),
)

StudyLike = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    """Paths are absolute, and the tax rules are held rather than named."""

    model: str
    data: Mapping[str, Any]
    columns: Mapping[str, str]
    equations: Mapping[str, str]
    options: Mapping[str, Any]
    start: Mapping[str, float]
    fixed: Mapping[str, float]
    title: str = ""
    estimator: str | None = None
    tax: Mapping[str, Any] | None = None
    budget: str | Callable[..., Any] | None = None

    @property
    def declaration(self) -> Declaration:
        return MODELS[self.model]

    @property
    def data_path(self) -> Path:
        return data_source(self.data)[0]

    @property
    def reading(self) -> Reading:
        return _reading(self.data)

    def as_dict(self) -> dict[str, Any]:
        """What `parse_study` reads back into this same study."""
        entries = {key: getattr(self, key) for key in _KEYS}
        return {
            key: _plain(value)
            for key, value in entries.items()
            if value or (key == "tax" and value is not None)
        }


def data_source(data: Mapping[str, Any]) -> tuple[Path, Reading]:
    """The file that a [data] table names, and how to read it."""
    if "sample" not in data and "file" not in data:
        raise InputError('The study names no data. Under [data], give file = "…" or sample = "…".')
    if "sample" in data:
        return shipped_sample(data["sample"]).edition_path(data.get("edition")), _reading(data)
    return Path(data["file"]), _reading(data)


def _reading(data: Mapping[str, Any]) -> Reading:
    return Reading(**{field.name: data[field.name] for field in fields(Reading) if field.name in data})


def load_study(
    source: StudyLike,
    changes: Sequence[str] = (),
    data_file: Path | None = None,
    estimator: str | None = None,
) -> Study:
    """From a path, a shipped study's name or a dict; `changes` are like "options.draws=500"."""
    base = Path.cwd()
    if isinstance(source, Mapping):
        entries = _plain(source)
    else:
        path = find_file("studies", source, base)
        entries, base = read_toml(path), path.parent
    for change in changes:
        _apply(entries, change)
    if data_file:
        _apply(entries, "data.file=", str(data_file))
    return parse_study(entries | ({"estimator": estimator} if estimator else {}), base)


def parse_study(entries: Mapping[str, Any], base: Path) -> Study:
    entries = checked_table(entries, "The study", _KEYS)
    if "model" not in entries:
        raise InputError(f'The study names no model. Begin it with model = "…", one of: {", ".join(MODELS)}.')
    declaration = declaration_of(_text(entries["model"], "model"))
    tables = {
        key: checked_table(entries.get(key, {}), f"[{key}]", _DATA_KEYS if key == "data" else None)
        for key in _TABLES
    }
    columns, equations = (
        {name: _expression(value, f"{key}.{name}") for name, value in tables[key].items()}
        for key in ("columns", "equations")
    )
    declaration.check_names(columns, equations, tables["options"])
    declaration.complete_options(tables["options"])
    estimator = (
        declaration.estimator(_text(entries["estimator"], "estimator")).name
        if entries.get("estimator")
        else None
    )

    tax, budget = entries.get("tax"), entries.get("budget")
    if (tax is not None or budget is not None) and not declaration.has_budget:
        raise InputError(
            f"The {declaration.name} model has no budget, so it would ignore taxes. Remove tax and budget."
        )
    if tax is not None and budget is not None:
        raise InputError("The study has both tax and budget, and each gives net income. Keep one.")
    if budget is not None and not callable(budget):
        budget = str(absolute_path(_text(budget, "budget"), base))
    return Study(
        declaration.name,
        _checked_data(tables["data"], base),
        columns,
        equations,
        tables["options"],
        _parameter_values(tables["start"], "start"),
        _parameter_values(tables["fixed"], "fixed"),
        _text(entries.get("title", ""), "title"),
        estimator,
        None if tax is None else load_tax(tax, base),
        budget,
    )


def load_tax(source: StudyLike, base: Path) -> dict[str, Any]:
    """Tax rules from a path, a shipped name or a dict."""
    if isinstance(source, Mapping):
        return check_tax_rules(_plain(source), "tax")
    path = find_file("taxes", _text(source, "tax"), base)
    return check_tax_rules(read_toml(path), path.name)


def toml_value(text: str) -> Any:
    """A value as typed: TOML if it is, and otherwise the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()


def _apply(entries: dict[str, Any], change: str, value: Any = None) -> None:
    # A parameter's name can hold "=", as in I(educ == 3), but its value cannot.
    key, equals, text = (change.rpartition if change.startswith(("start.", "fixed.")) else change.partition)(
        "="
    )
    if not equals:
        raise InputError(f"--set {change}: write it as key=value, such as options.draws=500.")
    table, _, name = key.strip().partition(".")
    value = toml_value(text) if value is None else value
    if key.strip() in ("data.file", "budget"):  # a path on the command line is relative to where it was typed
        value = str(absolute_path(str(value), Path.cwd()))
    elif key.strip() == "tax" and value != "":
        value = str(find_file("taxes", str(value), Path.cwd()))
    target = entries
    if name:
        target = entries[table] = _flattened(checked_table(entries.get(table, {}), f"[{table}]"), table)
    name = name.strip('"') or table
    rivals = {"file": "sample edition", "sample": "file edition", "tax": "budget", "budget": "tax"}
    for rival in rivals.get(name, "").split():
        target.pop(rival, None)
    target[name] = value
    if value == "":
        del target[name]


def _checked_data(data: dict[str, Any], base: Path) -> dict[str, Any]:
    if "sample" in data and "file" in data:
        raise InputError("[data] has both sample and file. Keep one.")
    checked: dict[str, Any] = {}
    for key, value in data.items():
        if key == "missing":
            checked[key] = _missing_codes(value)
        elif key == "header_row":
            if not (is_number(value) and value == int(value) and 1 <= value <= 10_000):
                raise InputError(f"data.header_row is {value!r:.40}, but must be a line number from 1.")
            checked[key] = int(value)
        else:
            checked[key] = _text(value, f"data.{key}")
    if "sample" in checked:
        shipped_sample(checked["sample"]).edition_path(checked.get("edition"))
    elif "edition" in checked:
        raise InputError("data.edition belongs to a shipped sample. Remove it, or give data.sample.")
    if "file" in checked:
        checked["file"] = str(absolute_path(checked["file"], base))
    if checked.get("decimal", ".") not in (".", ","):
        raise InputError('data.decimal must be "." or ",".')
    delimiter = checked.get("delimiter", ",")
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError('data.delimiter must be one character, such as ";" or "\\t".')
    return checked


def _missing_codes(value: Any) -> dict[str, list[float]]:
    by_column = value if isinstance(value, Mapping) else {"*": value}
    lists = {name: codes if isinstance(codes, list) else [codes] for name, codes in by_column.items()}
    if not all(is_number(code) for codes in lists.values() for code in codes):
        raise InputError("data.missing must list numbers, as [-9, 99999], or by column, as { wage = [-9] }.")
    return lists


def _parameter_values(table: Mapping[str, Any], section: str) -> dict[str, float]:
    values = _flattened(table, section)
    for name, value in values.items():
        if not is_number(value):
            raise InputError(f"[{section}]: {name} is {value!r:.40}, but must be a finite number.")
    return {name: float(value) for name, value in values.items()}


def _flattened(table: Mapping[str, Any], section: str) -> dict[str, Any]:
    """TOML reads an unquoted outcome.educ as a table in a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping) and section in ("start", "fixed"):
            flat |= {f"{name}.{term}": item for term, item in _flattened(value, section).items()}
        else:
            flat[name] = value
    return flat


def _text(value: Any, where: str) -> str:
    if not isinstance(value, str | Path):
        raise InputError(f"{where} is {value!r:.40}, but must be text in quotes.")
    return str(value)


def _expression(value: Any, where: str) -> str:
    return str(value) if is_number(value) else _text(value, where)


def _plain(value: Any) -> Any:
    """A deep copy in TOML's own types; NumPy's numbers and pandas' series come from Python callers."""
    if hasattr(value, "items"):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value if callable(value) else copy.copy(value)


def write_study(study: Study, path: Path, tax_path: Path) -> None:
    """A study file, with its tax rules in a file beside it."""
    entries = study.as_dict()
    if callable(study.budget):
        raise InputError(
            "A study whose budget is a Python function cannot be saved. Use a tax file or a budget file."
        )
    if study.tax is not None:
        write_toml(tax_path, entries["tax"])
        entries["tax"] = tax_path.name
    write_toml(path, entries)

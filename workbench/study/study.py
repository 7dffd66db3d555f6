"""A study: everything that decides a result, checked against its model's declaration but not yet the data."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engines.declaration import Declaration
from engines.errors import InputError
from engines.models.registry import MODELS, declaration_of
from workbench.data.source import Reading
from workbench.files import write_toml
from workbench.study.catalogue import find_file
from workbench.study.changes import apply_change, flattened
from workbench.study.data_keys import checked_data, checked_variables, data_source, reading_of
from workbench.study.paths import tax_path, written_path
from workbench.study.tax_file import check_tax_rules
from workbench.study.toml_files import checked_table, checked_text, is_number, read_toml
from workbench.study.units import checked_units, stated_units
from workbench.study.vary_table import read_vary

_TABLES = ("data", "variables", "columns", "equations", "options", "start", "fixed", "labels", "units")
_KEYS = ("title", "model", "estimator", "tax", "budget", *_TABLES, "vary")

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
    variables: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    first_rules: bool = False  # no key; see Reading
    vary: Mapping[str, Any] = field(default_factory=dict)  # only `workbench vary` reads it
    folder: Path | None = field(default=None, compare=False)  # no key; where its paths were written from
    codings: Mapping[str, Any] = field(
        default_factory=dict
    )  # no key; by equation, the categories of another fit

    @property
    def declaration(self) -> Declaration:
        return MODELS[self.model]

    @property
    def data_path(self) -> Path:
        return data_source(self.data)[0]

    @property
    def reading(self) -> Reading:
        return reading_of(self.data)

    @property
    def joined_paths(self) -> list[Path]:
        return [Path(join["file"]) for join in self.data.get("join", ())]

    @property
    def units_in_force(self) -> dict[str, str]:
        """What the study leaves unsaid is taken from its tax file."""
        return stated_units(self.tax or {}) | dict(self.units)

    @property
    def is_reshaped(self) -> bool:
        """Whether its table is more than one file as it stands."""
        return bool(self.variables or {"join", "couples"} & self.data.keys())

    def as_dict(self) -> dict[str, Any]:
        """What `parse_study` reads back into this same study."""
        entries = {key: getattr(self, key) for key in _KEYS}
        return {
            key: _plain(value)
            for key, value in entries.items()
            if value or (key == "tax" and value is not None)
        }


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
        apply_change(entries, change)
    if data_file:
        apply_change(entries, "data.file=", str(data_file))
    study = parse_study(entries | ({"estimator": estimator} if estimator else {}), base)
    for join in study.data.get("join", ()) if data_file else ():
        # Files that have moved have mostly moved together.
        path = Path(join["file"])
        if not path.exists() and (beside := study.data_path.with_name(path.name)).exists():
            join["file"] = str(beside)
    return study


def parse_study(entries: Mapping[str, Any], base: Path) -> Study:
    entries = checked_table(entries, "The study", _KEYS)
    if "model" not in entries:
        raise InputError(f'The study names no model. Begin it with model = "…", one of: {", ".join(MODELS)}.')
    declaration = declaration_of(checked_text(entries["model"], "model"))
    tables = {key: checked_table(entries.get(key, {}), f"[{key}]") for key in _TABLES}
    columns, equations = (
        {name: _expression(value, f"{key}.{name}") for name, value in tables[key].items()}
        for key in ("columns", "equations")
    )
    declaration.check_names(columns, equations, tables["options"])
    declaration.complete_options(tables["options"])
    estimator = (
        declaration.estimator(checked_text(entries["estimator"], "estimator")).name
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
        budget = str(written_path(checked_text(budget, "budget"), base))
    return Study(
        declaration.name,
        checked_data(tables["data"], base),
        columns,
        equations,
        tables["options"],
        _parameter_values(tables["start"], "start"),
        _parameter_values(tables["fixed"], "fixed"),
        checked_text(entries.get("title", ""), "title"),
        estimator,
        None if tax is None else load_tax(tax, base),
        budget,
        checked_variables(tables["variables"]),
        _labels(tables["labels"]),
        checked_units(tables["units"], "[units]"),
        vary=read_vary(checked_table(entries.get("vary", {}), "[vary]"), _TABLES, base),
        folder=base,
    )


def load_tax(source: StudyLike, base: Path) -> dict[str, Any]:
    """Tax rules from a path, a shipped name or a dict."""
    if isinstance(source, Mapping):
        return check_tax_rules(_plain(source), "tax")
    path = tax_path(checked_text(source, "tax"), base)
    return check_tax_rules(read_toml(path), path.name)


def _parameter_values(table: Mapping[str, Any], section: str) -> dict[str, float]:
    values = flattened(table, section)
    for name, value in values.items():
        if not is_number(value):
            raise InputError(f"[{section}]: {name} is {value!r:.40}, but must be a finite number.")
    return {name: float(value) for name, value in values.items()}


def _labels(table: Mapping[str, Any]) -> dict[str, str]:
    labels = flattened(table, "labels")
    return {name: " ".join(_expression(label, f"labels.{name}").split()) for name, label in labels.items()}


def _expression(value: Any, where: str) -> str:
    return str(value) if is_number(value) else checked_text(value, where)


def _plain(value: Any) -> Any:
    """A deep copy in TOML's own types; NumPy's numbers and pandas' series come from Python callers."""
    if hasattr(value, "items"):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value if callable(value) else copy.copy(value)


def write_study(study: Study, path: Path, tax_file: Path) -> None:
    """A study file, with its tax rules in a file beside it."""
    entries = study.as_dict()
    if callable(study.budget):
        raise InputError(
            "A study whose budget is a Python function cannot be saved. Use a tax file or a budget file."
        )
    if study.tax is not None:
        write_toml(tax_file, entries["tax"])
        entries["tax"] = tax_file.name
    write_toml(path, entries)


def save_study(study: Study, path: Path) -> None:
    """Under a name that the user chose, with its tax file named after it."""
    tax_file = path.with_name(f"{path.stem}-tax.toml")
    if study.tax is not None and tax_file.exists():
        raise InputError(f"{tax_file} exists, and will not be overwritten. Save under another name.")
    write_study(study, path, tax_file)

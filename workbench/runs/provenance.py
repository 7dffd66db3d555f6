"""What a result was computed from, and whether that has since changed."""

import platform
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from engines.errors import InputError
from engines.findings import Finding, doubt
from workbench.calculators import installed
from workbench.data.source import fingerprint
from workbench.runs.store import Record
from workbench.study.calculator_file import names_calculator
from workbench.study.study import Study

if TYPE_CHECKING:
    import pandas as pd

_JOIN = "data.join."
_READING_RULES = 2


def version(distribution: str = "labour-workbench") -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


def versions() -> Record:
    libraries = ("labour-workbench", "numpy", "scipy", "numba", "pandas")
    return {"python": platform.python_version(), **{name: version(name) for name in libraries}}


def calculator_of(study: Study) -> Record:
    """What a fit's record says of its calculator, if it has one."""
    if study.tax is None or not names_calculator(study.tax):
        return {}
    name = study.tax["calculator"]
    return {"calculator": {"name": name, "year": study.tax["year"], "versions": installed.versions(name)}}


def calculator_change(record: Record) -> list[Finding]:
    """A run stays as it was saved, but its analyses ask the calculator that is installed now."""
    if "calculator" not in record:
        return []
    name, then = record["calculator"]["name"], record["calculator"]["versions"]
    try:
        now = installed.versions(name)
    except InputError:
        return []  # whatever needs it says how to install it
    changed = {
        package: then[package] for package in then.keys() & now.keys() if then[package] != now[package]
    }
    if not changed:
        return []
    pins = " ".join(f"{package}=={number}" for package, number in sorted(changed.items()))
    return [
        doubt(
            "calculator-changed",
            f"This run was fitted with {installed.described(then)}, and {installed.described(now)} is installed "
            "now. Its analyses may rest on other net incomes than its estimates do.",
            f"Fit it again, or go back: pip install {pins}",
        )
    ]


def inputs_of(study: Study, frame: "pd.DataFrame | None" = None) -> Record:
    """The path and hash of the data, of each joined file, and of any budget file."""
    if frame is not None:
        inputs: Record = {"data": {"path": None, "sha256": _frame_fingerprint(frame)}}
    else:
        place = {"sample": study.data["sample"]} if "sample" in study.data else {"path": str(study.data_path)}
        inputs = {"data": {**place, "sha256": fingerprint(study.data_path)}}
    inputs["data"]["reading_rules"] = _READING_RULES
    for number, path in enumerate(study.joined_paths):
        inputs[f"{_JOIN}{number}"] = {"path": str(path), "sha256": fingerprint(path)}
    if isinstance(study.budget, str):
        inputs["budget"] = {"path": study.budget, "sha256": fingerprint(Path(study.budget))}
    return inputs


def recorded_inputs(about: Record) -> Record:
    """The part of a run's description that `inputs_of` gave."""
    return {key: entry for key, entry in about.items() if key in ("data", "budget") or key.startswith(_JOIN)}


def as_fitted(study: Study, about: Record, fit: Record) -> Study:
    """A run's study, to be read by the rules that gave the run its rows and its parameters."""
    codings = fit["basis"]["codings"] if "applied_from" in fit else {}
    return replace(study, first_rules="reading_rules" not in about.get("data", {}), codings=codings)


def hashes(about: Record) -> dict[str, str]:
    return {key: entry["sha256"] for key, entry in recorded_inputs(about).items()}


def change_since(about: Record, study: Study, frame: "pd.DataFrame | None" = None) -> str | None:
    """A sentence on how the inputs differ from those of a run; None if they are the same."""
    if frame is None and about["data"].get("path", "") is None:
        return "This run was fitted on a table passed from Python; reopen it with workbench.open_run(run, data=table)."
    try:
        return difference(about, inputs_of(study, frame))
    except InputError as error:
        return f"The data of this run can no longer be read. {error}"


def difference(about: Record, now: Record) -> str | None:
    for name, entry in now.items():
        if entry["sha256"] != about.get(name, {}).get("sha256"):
            place = entry.get("path") or entry.get("sample") or "the table given"
            what = "joined file" if name.startswith(_JOIN) else name
            return f"The {what} has changed since this run was fitted ({place})."
    return None


def _frame_fingerprint(frame: "pd.DataFrame") -> str:
    import hashlib

    import pandas as pd

    cells = pd.util.hash_pandas_object(
        frame.astype(dict.fromkeys(frame.select_dtypes(object, exclude="string"), str)), index=False
    )
    return hashlib.sha256(repr(list(frame.columns)).encode() + cells.to_numpy().tobytes()).hexdigest()

"""What there is to choose from, as records."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from engines.declaration import Declaration
from engines.errors import InputError
from engines.models.registry import MODELS
from workbench.runs.store import Record, Run, saved_runs
from workbench.study.catalogue import samples, shipped
from workbench.study.toml_files import read_toml


def _samples() -> list[Record]:
    return [
        {
            "name": s.name,
            "rows": s.rows,
            "title": s.title,
            "simulated": s.simulated,
            "credit": s.credit,
            "studies": list(s.studies),
        }
        for s in samples().values()
    ]


def _shipped(kind: str, *keys: str) -> list[Record]:
    entries = {name: (path, read_toml(path)) for name, path in shipped(kind).items()}
    return [
        {"name": name, **{key: found[key] for key in keys}, "path": str(path)}
        for name, (path, found) in entries.items()
    ]


def _models() -> list[Record]:
    return [
        {"name": m.name, "estimators": [e.name for e in m.estimators], "help": m.help}
        for m in MODELS.values()
    ]


def model_record(model: Declaration) -> Record:
    return {
        "name": model.name,
        "help": f"{model.help} {model.when}",
        "estimators": {estimator.name: estimator.help for estimator in model.estimators},
        "columns": {role.name: {"help": role.help, "required": role.required} for role in model.roles},
        "equations": {equation.name: equation.help for equation in model.equations},
        "options": {
            o.name: {"help": o.help, "expected": o.expected, "default": o.default} for o in model.options
        },
    }


def run_record(run: Run) -> Record:
    status = run.status()
    record = run.result() if status.endswith("converged") else {}
    with suppress(InputError):
        study = run.study()
        record = {
            "model": study.model,
            "estimator": study.estimator or "",
            "data": study.data.get("sample") or Path(study.data.get("file", "")).name,
        } | record
    about = {key: record.get(key) for key in ("model", "estimator", "data", "n", "log_likelihood", "verdict")}
    return {
        "name": run.folder.name,
        "status": status,
        **about,
        "data": about["data"] or "",
        "path": str(run.folder),
    }


LISTS: dict[str, Callable[[], list[Record]]] = {
    "samples": _samples,
    "studies": lambda: _shipped("studies", "model", "title"),
    "taxes": lambda: _shipped("taxes", "title"),
    "models": _models,
    "runs": lambda: [run_record(run) for run in saved_runs()],
}


def shown_status(record: Record) -> str:
    """A flawed verdict takes the place of "converged"."""
    is_flawed = record["status"] == "converged" and record["verdict"] in ("doubtful", "unsound")
    return str(record["verdict"] if is_flawed else record["status"])

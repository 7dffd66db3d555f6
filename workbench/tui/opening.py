"""What a name on the command line, or a choice on the first page, opens."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workbench.runs.store import Run
from workbench.study.catalogue import absolute_path, samples, shipped
from workbench.study.study import load_study


@dataclass(frozen=True)
class Opening:
    """The entries of a study, which for a bare data file are only its [data]; and a run, if it is one."""

    entries: dict[str, Any]
    name: str
    run: Run | None = None
    reference: str | None = None  # what `workbench fit` knows the study by


def find_opening(reference: str | Path) -> Opening | None:
    path = absolute_path(reference, Path.cwd())
    if path.name in ("run.json", "result.json") and Run.exists(path.parent):
        return find_opening(path.parent)
    if Run.exists(reference):
        run = Run.find(reference)
        return Opening(run.study().as_dict(), run.folder.name, run, str(run.folder / "study.toml"))
    if path.is_file() and path.suffix.lower() != ".toml":
        return Opening({"data": {"file": str(path)}}, path.name)
    if path.is_file() or str(reference) in shipped("studies"):
        return Opening(load_study(reference).as_dict(), path.stem, None, str(reference))
    if str(reference) in samples():
        return find_opening(samples()[str(reference)].studies[0])
    return None

"""Fitting every combination of a study's choices. The screen, the command and Python all go through here."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from engines.analysis.replications import replicate
from engines.errors import InputError, counted
from engines.estimation.progress import Event, Monitor
from workbench.analyses.reports import EXPERIMENT_FORMAT
from workbench.analyses.working import working
from workbench.cluster import connected, engine_fingerprint
from workbench.lab.folder import LabFolder
from workbench.lab.vary.lines import Lines, Request
from workbench.lab.vary.record import vary_record
from workbench.lab.watching import now_and_then
from workbench.runs import provenance
from workbench.runs.store import Record
from workbench.study.choices import Combination, alternatives, combinations, line_study, with_choices
from workbench.study.study import Study, StudyLike, load_study, load_tax

_LINE_KEYS = {
    "number",
    "converged",
    "verdict",
    "findings",
    "elasticities",
    "analyses",
    "parameters",
    "failure",
}


def run_vary(
    study: Study,
    request: Request,
    monitor: Monitor,
    *,
    frame: pd.DataFrame | None = None,
    chart: str | None = None,
    out: Path | None = None,
    saves: bool = True,
    scheduler: str | None = None,
    watch: Callable[[Record], None] | None = None,
) -> Record:
    """`watch` gets the record so far, now and then. Lines already in the folder are kept."""
    study = with_choices(study)
    found = combinations(study)
    work = Lines({each.number: each.study for each in found if each.study}, frame, request)
    _check_inputs(study, list(work.studies.values()), frame, request)
    design = _design(found, frame) | {"analyses": asdict(request), "workbench_version": engine_fingerprint()}
    with (
        connected(scheduler, monitor) as workers,
        LabFolder.held(design, study, out) if saves else nullcontext() as folder,
        working(monitor),
    ):
        # What was refused or broke off is tried again: the cause may have been the machine's.
        saved = (line for line in (folder.entries() if folder else ()) if line.keys() >= _LINE_KEYS)
        done = {line.pop("number"): line for line in saved if not line["failure"]}
        about = {
            "format": EXPERIMENT_FORMAT,
            "model": study.model,
            "title": study.title,
            "reform": None if request.tax is None else request.tax.get("title", "the given rules"),
            **{key: value for key, value in asdict(request).items() if key != "tax"},
            "choices": {name: list(labels) for name, labels in alternatives(study).items()},
            "chart": chart,
            "resumed": len(done),
            "folder": str(folder.path) if folder else None,
        }
        waiting, look = [n for n in work.studies if n not in done], now_and_then(watch)
        if workers and waiting:
            work.pack_data(monitor)
        monitor.stage(
            counted(len(found), "combination") + f", {len(done):,} of them saved earlier" * bool(done)
        )
        with closing(replicate(work, waiting, monitor, workers)) as finished:
            for number, line in finished:
                done[number] = line
                if folder:
                    folder.add_entry({"number": number, **line})
                monitor.share_done(len(done), len(work.studies))
                look(lambda: vary_record(about, found, done))
        if frame is None and _design(found, None)["data"] != design["data"]:
            if folder:
                folder.forget_entries()
            raise InputError("The data changed while the specifications were being fitted. Run this again.")
        record = vary_record(about, found, done)
        reasons = {line["failure"] for line in record["specifications"]}
        if len(reasons) == 1 and (reason := reasons.pop()):  # a mistake in the study itself
            raise InputError(reason)
        if folder:
            folder.finish(record)
    return record


def reform_rules(tax: StudyLike | None) -> dict[str, Any] | None:
    if tax is None:
        return None
    rules = load_tax(str(tax) if isinstance(tax, Path) else tax, Path.cwd())
    return {"title": Path(tax).name, **rules} if isinstance(tax, str | Path) else rules


def saved_line(folder: Path, number: int) -> Study:
    """The study of a line in a folder, if its files are still those that were fitted."""
    design, found = LabFolder(folder).design(), combinations(load_study(folder / "study.toml"))
    if "specifications" not in design:
        raise InputError(f"{folder} holds a Monte Carlo experiment, which has no lines to open.")
    if changed := [key for key, value in _design(found, None).items() if design.get(key) != value]:
        what = "data" if "data" in changed else "study or a tax file"
        raise InputError(f"The {what} has changed since {folder} was fitted. Run `workbench vary` again.")
    return line_study(found, number)


def job(
    send: Callable[[Event], None],
    study: Record,
    tax: str | None = None,
    draws: int = 200,
    scheduler: str | None = None,
) -> Record:
    """The screen's work."""
    return run_vary(
        load_study(study),
        Request(reform_rules(tax), draws=draws),
        Monitor(send),
        scheduler=scheduler,
        watch=lambda record: send({"event": "tables", "record": record}),
    )


def _check_inputs(study: Study, lines: Sequence[Study], frame: pd.DataFrame | None, request: Request) -> None:
    if request.tax is not None and not any(line.declaration.has_budget for line in lines):
        raise InputError(
            f"The {study.model} model has no budget, so a reform cannot act on it. Leave the tax out."
        )
    if frame is not None and len({(line.data.get("file"), line.data.get("sample")) for line in lines}) > 1:
        raise InputError(
            "[vary] chooses between data files, and `data` would replace them all. Leave one out."
        )


def _design(found: Sequence[Combination], frame: pd.DataFrame | None) -> Record:
    """Hashes of all that the lines rest on."""
    studies = [each.study for each in found if each.study]
    by_files = {
        (frame is None and study.data_path, *study.joined_paths, str(study.budget)): study
        for study in studies
    }
    data = [provenance.hashes(provenance.inputs_of(study, frame)) for study in by_files.values()]
    lines = [each.study and each.study.as_dict() | {"title": ""} for each in found]
    text = json.dumps(lines, sort_keys=True, default=repr)
    return {"data": data, "specifications": hashlib.sha256(text.encode()).hexdigest()}

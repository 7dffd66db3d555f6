"""The folder of an experiment or of many specifications: its design, each fit's figures and the tables, but no data."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from engines.analysis.monte_carlo_summary import Figure, Fit, Replication
from engines.errors import InputError, listing
from engines.locks import Lock
from workbench.analyses.reports import EXPERIMENT_FORMAT, EXPERIMENT_SUMMARY
from workbench.files import saving, write_whole
from workbench.runs.store import Record, runs_home
from workbench.study.study import Study, write_study

_DESIGN, _REPLICATIONS, _LOCK = "experiment.json", "replications.jsonl", ".lock"


@dataclass(frozen=True)
class LabFolder:
    path: Path

    @classmethod
    @contextmanager
    def held(cls, design: Record, study: Study, path: Path | None) -> Iterator["LabFolder"]:
        """`design` is all that decides the replications. It names the default folder, so a repeat resumes."""
        text = (
            json.dumps({"format": EXPERIMENT_FORMAT, **design}, indent=1, sort_keys=True, ensure_ascii=False)
            + "\n"
        )
        name = f"{study.model}-{hashlib.sha256(text.encode()).hexdigest()[:10]}"
        path = (path or runs_home() / "experiments" / name).absolute()
        lock = Lock(path / _LOCK)
        with saving(path):
            is_new = not (path / _DESIGN).is_file()
            if is_new and path.exists() and (not path.is_dir() or not all(map(lock.owns, path.iterdir()))):
                raise InputError(
                    f"{path} already holds other files, and they will not be touched. Name a new or empty folder."
                )
            path.mkdir(0o700, parents=True, exist_ok=True)
            if not lock.acquire(patience=2):  # a worker that has just been stopped may still have it
                raise InputError(f"Another workbench is running this experiment, in {path}. Wait for it.")
        try:
            if (path / _DESIGN).is_file():
                cls(path)._check(json.loads(text))
            else:
                write_whole(path / _DESIGN, text)
                write_study(study, path / "study.toml", path / "tax.toml")
            yield cls(path)
        finally:
            lock.release()

    def exists(self) -> bool:
        return os.path.isfile(self.path / _DESIGN)  # noqa: PTH113  (Path.is_file raises on an odd name)

    def design(self) -> Record:
        try:
            return dict(json.loads((self.path / _DESIGN).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"{self.path / _DESIGN} is damaged. Remove the folder, or name another."
            ) from None

    def entries(self) -> Iterator[Record]:
        """A line that an interruption cut short is passed over, and so is run again."""
        saved = self.path / _REPLICATIONS
        for line in saved.read_bytes().splitlines() if saved.is_file() else ():
            with suppress(ValueError):
                if isinstance(entry := json.loads(line), dict):
                    yield entry

    def forget_entries(self) -> None:
        with saving(self.path):
            (self.path / _REPLICATIONS).unlink(missing_ok=True)

    def replications(self) -> dict[int, Replication]:
        found: dict[int, Replication] = {}
        for entry in self.entries():
            with suppress(KeyError, TypeError, AttributeError):
                found[entry["number"]] = {
                    label: Fit(
                        {n: Figure(*f) for n, f in fit["figures"].items()}, fit["failure"], fit["seconds"]
                    )
                    for label, fit in entry["fits"].items()
                }
        return found

    def add(self, number: int, replication: Replication) -> None:
        self.add_entry({"number": number, "fits": {label: asdict(fit) for label, fit in replication.items()}})

    def add_entry(self, entry: Record) -> None:
        line = json.dumps(entry)
        with saving(self.path), (self.path / _REPLICATIONS).open("a+b") as file:
            is_cut = file.tell() > 0 and file.seek(-1, 2) >= 0 and file.read(1) != b"\n"
            file.write(("\n" * is_cut + line + "\n").encode())

    def finish(self, record: Record) -> None:
        write_whole(
            self.path / EXPERIMENT_SUMMARY,
            json.dumps(record, indent=1, allow_nan=False, ensure_ascii=False) + "\n",
        )

    def _check(self, design: Record) -> None:
        saved = self.design()
        if changed := [key.replace("_", " ") for key in design if saved.get(key) != design[key]]:
            raise InputError(
                f"{self.path} holds another experiment, which differs in its {listing(changed)}. "
                "To resume it, repeat its command; for a new one, name another folder."
            )

"""Run folders: plain files that hold a study, its progress and its result, but none of its data."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs

from engines.errors import InputError, suggestion
from workbench.study.catalogue import absolute_path
from workbench.study.study import Study, load_study

FORMAT = 1
_ABOUT, _STUDY, _TAX, _PROGRESS, _RESULT, _CANCEL = (
    "run.json",
    "study.toml",
    "tax.toml",
    "progress.jsonl",
    "result.json",
    "cancel",
)

Record = dict[str, Any]


def runs_home() -> Path:
    chosen = os.environ.get("WORKBENCH_RUNS")
    return (
        absolute_path(chosen, Path.cwd())
        if chosen
        else platformdirs.user_data_path("labour-workbench") / "runs"
    )


def saved_runs() -> list["Run"]:
    """Newest first."""
    return [Run(path.parent) for path in sorted(runs_home().glob(f"*/{_ABOUT}"), reverse=True)]


@dataclass(frozen=True)
class Run:
    folder: Path
    displaced: Path | None = None  # where the run that was in this folder has been moved to

    @classmethod
    def create(cls, study: Study, folder: Path | None = None) -> "Run":
        """A new run. One that is already in `folder` is moved aside; other files there are refused."""
        now = datetime.now().astimezone()
        with _saving(folder or runs_home()):
            run = (
                cls._claim(folder.absolute())
                if folder
                else cls(_new_folder(runs_home(), f"{now:%Y%m%d-%H%M%S}-{study.model}"))
            )
        run._write(
            _ABOUT,
            _as_json({"format": FORMAT, "created": now.isoformat(timespec="seconds"), "model": study.model}),
        )
        write_study(study, run.folder / _STUDY, run.folder / _TAX)
        return run

    @classmethod
    def find(cls, reference: str | Path) -> "Run":
        """By its folder, or by its name among the saved runs."""
        for base in (Path.cwd(), runs_home()):
            if is_run(folder := absolute_path(reference, base)):
                return cls(folder)
        names = [run.folder.name for run in saved_runs()]
        hint = suggestion(Path(reference).name, names[:10]) if names else ""
        raise InputError(
            f"{reference} is not a run. Give the folder that `workbench fit` named. {hint}".strip()
        )

    @staticmethod
    def exists(reference: str | Path) -> bool:
        return any(is_run(absolute_path(reference, base)) for base in (Path.cwd(), runs_home()))

    def about(self) -> Record:
        about = self._read(_ABOUT)
        if about.get("format") != FORMAT:
            raise InputError(
                f"{self.folder} has run format {about.get('format')}, from a later version. Upgrade the workbench."
            )
        return about

    def study(self) -> Study:
        self.about()
        return load_study(self.folder / _STUDY)

    def has_result(self) -> bool:
        return (self.folder / _RESULT).is_file()

    def result(self) -> Record:
        self.about()
        if not self.has_result():
            raise InputError(
                f"The run {self.folder} has no result: it is still running, or was stopped. Fit it again."
            )
        record = self._read(_RESULT)
        if (
            not {"model", "estimator", "n", "converged", "parameters", "covariance", "histograms"}
            <= record.keys()
        ):
            raise InputError(f"{self.folder / _RESULT} is damaged. Fit again from {self.folder / _STUDY}.")
        return record | {"run": str(self.folder)}

    def finish(self, record: Record, provenance: Record) -> None:
        self._write(_ABOUT, _as_json(self.about() | provenance))
        self._write(_RESULT, _as_json({key: value for key, value in record.items() if key != "run"}))

    def discard(self) -> None:
        """Remove a run that never got a result, and put back any that it displaced."""
        shutil.rmtree(self.folder, ignore_errors=True)
        if self.displaced:
            self.displaced.rename(self.folder)

    @contextmanager
    def discarded_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.discard()
            raise

    def log(self, event: Mapping[str, Any]) -> None:
        with _saving(self.folder), (self.folder / _PROGRESS).open("a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")

    def events(self, offset: int) -> tuple[list[Record], int]:
        """The whole events after a place in the log, and the place that follows them."""
        try:
            with (self.folder / _PROGRESS).open("rb") as file:
                file.seek(offset)
                whole = file.read().rpartition(b"\n")
        except FileNotFoundError:
            return [], offset
        return [json.loads(line) for line in whole[0].splitlines()], offset + len(whole[0]) + len(whole[1])

    def cancel(self) -> None:
        with suppress(OSError):  # the fit may just have failed, and removed its folder
            (self.folder / _CANCEL).touch()

    def is_cancelled(self) -> bool:
        return (self.folder / _CANCEL).exists()

    @classmethod
    def _claim(cls, folder: Path) -> "Run":
        run = cls(folder)
        if is_run(folder) and {path.name for path in folder.iterdir()} <= {
            _ABOUT,
            _STUDY,
            _TAX,
            _PROGRESS,
            _RESULT,
            _CANCEL,
        }:
            aside = (folder.with_name(f"{folder.name}.earlier-{number}") for number in count(1))
            run = replace(run, displaced=folder.rename(next(path for path in aside if not path.exists())))
        elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(
                f"{folder} already holds other files, and they will not be touched. Name a new or empty folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
        return run

    def _read(self, name: str) -> Record:
        try:
            return dict(json.loads((self.folder / name).read_text(encoding="utf-8-sig")))
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"{self.folder / name} is damaged or unreadable. Fit again from {self.folder / _STUDY}."
            ) from None

    def _write(self, name: str, text: str) -> None:
        write_whole(self.folder / name, text)


def is_run(folder: Path) -> bool:
    return (folder / _ABOUT).is_file()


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


def write_toml(path: Path, entries: Mapping[str, Any]) -> None:
    import tomlkit

    write_whole(path, tomlkit.dumps(entries))


def write_whole(path: Path, text: str | Iterable[str], private: bool = False) -> None:
    """A reader sees the old file or the new one, never a part."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with _saving(path):
        try:
            partial.touch(0o600 if private else 0o666)
            with partial.open("w", encoding="utf-8") as file:
                file.writelines([text] if isinstance(text, str) else text)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _as_json(record: Record) -> str:
    return json.dumps(record, indent=1, allow_nan=False, ensure_ascii=False) + "\n"


def _new_folder(home: Path, name: str) -> Path:
    home.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = home / (name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir(mode=0o700)
        except FileExistsError:
            continue
        return folder
    raise AssertionError


@contextmanager
def _saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Choose another place; for runs, use --out or "
            "set WORKBENCH_RUNS."
        ) from None

"""Run folders: plain files that hold a study, its progress and its result, but none of its data."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain, count
from pathlib import Path
from typing import Any

import platformdirs

from engines.errors import Cancelled, InputError, suggestion
from engines.folders import APPLICATION, is_writable, private_temporary
from engines.locks import Lock
from workbench.files import CannotWrite, partial_path, saving, write_whole
from workbench.quoting import shown_command
from workbench.runs.progress_log import ProgressLog
from workbench.study.catalogue import absolute_path, earlier_edition
from workbench.study.study import Study, load_study, write_study

FORMAT = 2  # 2 adds findings to the result
_ABOUT, _STUDY, _TAX, _RESULT = "run.json", "study.toml", "tax.toml", "result.json"
_PROGRESS, _CANCEL, _LOCK = "progress.jsonl", "cancel", "lock"
_OWN_FILES = (_ABOUT, _STUDY, _TAX, _RESULT, _PROGRESS, _CANCEL, _LOCK)
_HAND_OVER_SECONDS = 20  # from the screen that made a run to the worker that takes it up

Record = dict[str, Any]


def state_home() -> Path:
    """The user's data folder; where that cannot be written, a private temporary one."""
    usual = platformdirs.user_data_path(APPLICATION)
    return next(filter(is_writable, chain([usual], private_temporary())), usual)


def runs_home() -> Path:
    chosen = os.environ.get("WORKBENCH_RUNS")
    return absolute_path(chosen, Path.cwd()) if chosen else state_home() / "runs"


def saved_runs() -> list["Run"]:
    """Newest first."""
    runs = [Run(path.parent) for path in runs_home().glob(f"*/{_ABOUT}")]
    return sorted(runs, key=lambda run: (run.created, run.folder.name), reverse=True)


@dataclass
class Run:
    """Whoever fits a run holds its lock, which is free again once the process dies, however it dies.

    The lock is released before the folder is renamed or removed: Windows and NFS keep a folder with an open file.
    """

    folder: Path
    displaced: Path | None = None  # where the run that was in this folder has been moved to

    def __post_init__(self) -> None:
        self._lock = Lock(self.folder / _LOCK)

    @classmethod
    def create(cls, study: Study, folder: Path | None = None) -> "Run":
        """A new run, held by this process. One that is already in `folder` is moved aside; other files are refused."""
        now = datetime.now().astimezone()
        with saving(folder or runs_home()):
            name = f"{now:%Y%m%d-%H%M%S}-{study.model}"
            run = cls._claim(folder.absolute()) if folder else cls(_new_folder(runs_home(), name)).hold()
        with run.discarded_on_error():
            write_study(study, run.folder / _STUDY, run.folder / _TAX)
            created = now.isoformat(timespec="milliseconds")
            run._write(_ABOUT, {"format": FORMAT, "created": created, "model": study.model})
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

    @property
    def progress(self) -> ProgressLog:
        return ProgressLog(self.folder / _PROGRESS)

    @property
    def created(self) -> float:
        with suppress(InputError, KeyError, ValueError, TypeError):
            return datetime.fromisoformat(self._read(_ABOUT)["created"]).timestamp()
        return 0.0

    def about(self) -> Record:
        about = self._read(_ABOUT)
        if about.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.folder} has run format {about.get('format')}, from a later version. Upgrade the workbench."
            )
        return about

    def study(self) -> Study:
        """On the edition of a shipped sample that the run was fitted to."""
        sha256, study = self.about().get("data", {}).get("sha256", ""), load_study(self.folder / _STUDY)
        if "sample" in study.data and (edition := earlier_edition(study.data["sample"], sha256)):
            return replace(study, data={**study.data, "edition": edition})
        return study

    def has_result(self) -> bool:
        return (self.folder / _RESULT).is_file()

    def status(self) -> str:
        """One of converged, not converged, queued, running, cancelled, interrupted, failed and unreadable."""
        if not self.has_result() and self.is_cancelled():
            return "cancelled"
        if not self.has_result() and self.is_active():
            events = self.progress.read()[0]
            return "running" if events and events[-1]["event"] != "queued" else "queued"
        if not self.has_result():
            return "failed" if self.progress.failure() else "interrupted"
        try:
            return "converged" if self.result()["converged"] else "not converged"
        except InputError:
            return "unreadable"

    def result(self) -> Record:
        self.about()
        if not self.has_result():
            advice = {
                "interrupted": f"It was interrupted; go on with `{shown_command('resume', self.folder)}`.",
                "cancelled": f"It was cancelled; go on with `{shown_command('resume', self.folder)}`.",
                "failed": f"It failed. {self.progress.failure()}",
            }
            reason = advice.get(self.status(), "It is still running.")
            raise InputError(f"The run {self.folder} has no result. {reason}")
        record = self._read(_RESULT)
        needed = {"model", "estimator", "n", "converged", "parameters", "covariance", "histograms"}
        if not needed <= record.keys():
            raise InputError(f"{self.folder / _RESULT} is damaged. Fit again from {self.folder / _STUDY}.")
        return record | {"run": str(self.folder)}

    def describe(self, entries: Record) -> None:
        self._write(_ABOUT, self.about() | entries)

    def finish(self, record: Record, provenance: Record) -> None:
        self.describe(provenance)
        self._write(_RESULT, {key: value for key, value in record.items() if key != "run"})
        self.release()

    def hold(self) -> "Run":
        with saving(self.folder):
            if not self._lock.acquire(patience=0.5):  # another workbench may only be looking
                raise InputError(
                    f"Another workbench is fitting {self.folder}. Wait for it, or name another folder."
                )
        return self

    def release(self) -> None:
        self._lock.release()

    def is_active(self) -> bool:
        """Whether some process is fitting it, or is about to."""
        if self._lock.is_held():
            return True
        is_new = time.time() - self.created < _HAND_OVER_SECONDS
        return is_new and not (self.progress.path.exists() or self.has_result() or self.is_cancelled())

    def discard(self) -> None:
        """Remove a run that never got a result, and put back any that it displaced."""
        with suppress(OSError):
            (self.folder / _ABOUT).unlink()  # it is then no run, so nobody takes it up
        self.release()
        shutil.rmtree(self.folder, ignore_errors=True)
        if self.displaced:
            self.displaced.rename(self.folder)

    def delete(self) -> None:
        if not _holds_only_a_run(self.folder):
            raise InputError(f"{self.folder} holds other files too, so it is left alone. Remove it by hand.")
        self.hold().discard()
        if self.folder.exists():
            raise InputError(
                f"{self.folder} could not be removed whole. Close what uses it, and remove it by hand."
            )

    def renamed(self, name: str) -> "Run":
        if not name.strip(". ") or Path(name).name != name or not name.isprintable() or len(name) > 100:
            raise InputError("A run's name is that of a folder: up to 100 characters, and no slash.")
        if (target := self.folder.with_name(name)).exists():
            raise InputError(f"There is already a run called {name}. Choose another name.")
        if self.is_active():
            raise InputError("This run is still being fitted. Rename it when it has finished.")
        with saving(target):
            return Run(self.folder.rename(target))

    @contextmanager
    def discarded_on_error(self) -> Iterator[None]:
        """Bad input leaves nothing behind. A fit that was stopped in mid-search is kept, to be resumed."""
        try:
            yield
        except BaseException as error:
            is_refused = isinstance(error, InputError | Cancelled) and not isinstance(error, CannotWrite)
            if is_refused or not self.progress.last_iterate():
                self.discard()
            raise
        finally:
            self.release()

    def cancel(self) -> None:
        with suppress(OSError):  # the fit may just have failed, and removed its folder
            (self.folder / _CANCEL).touch()

    def is_cancelled(self) -> bool:
        return (self.folder / _CANCEL).exists()

    def forget_cancellation(self) -> None:
        with saving(self.folder):
            (self.folder / _CANCEL).unlink(missing_ok=True)

    @classmethod
    def _claim(cls, folder: Path) -> "Run":
        taken = InputError(
            f"{folder} already holds other files, and they will not be touched. Name a new or empty folder."
        )
        displaced = None
        if is_run(folder) and _holds_only_a_run(folder):
            cls(folder).hold().release()
            aside = (folder.with_name(f"{folder.name}.earlier-{number}") for number in count(1))
            displaced = folder.rename(next(path for path in aside if not path.exists()))
        elif folder.exists() and not (folder.is_dir() and _is_blank(folder)):
            raise taken
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        run = cls(folder, displaced).hold()
        if not _is_blank(folder):  # another workbench got there first
            run.release()
            raise taken
        folder.chmod(0o700)
        return run

    def _read(self, name: str) -> Record:
        try:
            return dict(json.loads((self.folder / name).read_text(encoding="utf-8-sig")))
        except (OSError, ValueError, TypeError):
            raise InputError(
                f"{self.folder / name} is damaged or unreadable. Fit again from {self.folder / _STUDY}."
            ) from None

    def _write(self, name: str, record: Record) -> None:
        write_whole(
            self.folder / name, json.dumps(record, indent=1, allow_nan=False, ensure_ascii=False) + "\n"
        )


def is_run(folder: Path) -> bool:
    return os.path.isfile(folder / _ABOUT)  # noqa: PTH113  (Path.is_file raises in another user's folder)


def _holds_only_a_run(folder: Path) -> bool:
    partials = [partial_path(Path(name), "*").name for name in _OWN_FILES]
    others = (path for path in folder.iterdir() if not Lock(folder / _LOCK).owns(path))
    return all(path.name in _OWN_FILES or any(map(path.match, partials)) for path in others)


def _is_blank(folder: Path) -> bool:
    return all(map(Lock(folder / _LOCK).owns, folder.iterdir()))


def _new_folder(home: Path, name: str) -> Path:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    for number in count(1):
        folder = home / (name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir(mode=0o700)
        except FileExistsError:
            continue
        return folder
    raise AssertionError

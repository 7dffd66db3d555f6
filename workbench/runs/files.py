"""Writing files so that a crash or a full disk never leaves half of one."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from engines.errors import InputError
from workbench.study.study import Study


class CannotWrite(InputError):
    """The disk refused. `unsaved` is a finished fit that it could not take."""

    unsaved: dict[str, Any] | None = None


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
    partial = partial_path(path, os.getpid())
    with saving(path):
        try:
            partial.touch(0o600 if private else 0o666)
            with partial.open("w", encoding="utf-8") as file:
                file.writelines([text] if isinstance(text, str) else text)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def partial_path(path: Path, writer: int | str) -> Path:
    return path.with_name(f".{path.name}.{writer}")


@contextmanager
def saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CannotWrite(
            f"Cannot write to {path}: {error.strerror or error}. Make room, or choose another place; for runs, "
            "use --out or set WORKBENCH_RUNS."
        ) from None

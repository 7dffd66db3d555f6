"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from engines.errors import InputError


class CannotWrite(InputError):
    """The disk refused. `unsaved` is a finished fit that it could not take."""

    unsaved: dict[str, Any] | None = None


def write_toml(path: Path, entries: Mapping[str, Any]) -> None:
    import tomlkit

    write_whole(path, tomlkit.dumps(entries))


def write_whole(path: Path, text: str | Iterable[str], private: bool = False) -> None:
    with replacing(path, private) as partial, partial.open("w", encoding="utf-8") as file:
        file.writelines([text] if isinstance(text, str) else text)


@contextmanager
def replacing(path: Path, private: bool = False) -> Iterator[Path]:
    """A place to write, which becomes `path` once it is whole. A reader sees the old file or the new one."""
    with saving(path):
        if path.exists() and not path.is_file():  # a pipe or a device
            yield path
            return
        path = path.resolve()
        partial = partial_path(path, os.getpid())
        try:
            partial.touch(0o600 if private else 0o666)
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            _put_in_place(partial, path)
        finally:
            with suppress(OSError):
                partial.unlink()


def _put_in_place(partial: Path, path: Path) -> None:
    """Windows refuses while anyone has the old file open, as the screen or a virus scanner may for a moment."""
    for _ in range(20 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(0.05)
    partial.replace(path)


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

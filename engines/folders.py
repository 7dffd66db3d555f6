"""Where a user's own files can go, on a server whose home folder may be read-only."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

APPLICATION = "labour-workbench"


def is_writable(folder: Path) -> bool:
    """Create the folder if need be, and try a file in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not with tempfile, which on Windows takes a refusal for a clash of names, and tries two billion others.
        trial = folder / f".trial-{os.urandom(8).hex()}"
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError:
        return False
    return True


def private_temporary() -> Iterator[Path]:
    """This user's own folder among the temporary files, unless someone else could read or change it."""
    if not hasattr(os, "getuid"):
        return
    try:
        folder = Path(tempfile.gettempdir()) / f"{APPLICATION}-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        yield folder

"""Compiling the likely model while the user reads the first page or fills in the form.

A child of low priority fits a shipped study of that model, never the user's own. Neither side imports NumPy until
there is something to compile.
"""

import hashlib
import os
import platform
import sys
import threading
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import engines
from engines.errors import Cancelled
from engines.estimation.progress import Monitor
from engines.processes import Child, parent
from workbench.runs.preferences import recall, remember
from workbench.study.calculator_file import names_calculator
from workbench.study.catalogue import shipped
from workbench.study.study import load_study
from workbench.study.toml_files import read_toml

FIRST_FIT = ("discrete-choice", "sml", "cps91-couples")  # what Enter leads to from the first page
_NICENESS = 10


class Compiler:
    """The screen's side. No call waits for a child."""

    def __init__(self) -> None:
        self._wanted: tuple[str, str | None, str] | None = None
        self._children: list[Child] = []

    def expect(self, model: str, estimator: str | None, study: str) -> None:
        """`study` counts only if it is the name of a shipped one."""
        if (model, estimator, study) == self._wanted or os.environ.get("WORKBENCH_COMPILE_AHEAD") == "0":
            return
        self._wanted = model, estimator, study
        self.stop()
        for child in self._children[:-1]:
            child.kill()
        with suppress(OSError):  # no room for another process, which costs only time
            child = Child(__name__, {"WORKBENCH_THREADS": "1"})
            child.send(self._wanted)
            self._children = [*self._children[-1:], child]
            threading.Thread(target=_reap, args=(child,), daemon=True).start()

    def stop(self) -> None:
        """After the kernel in hand. A fit waits for a kernel that another compiles, and should not for more."""
        for child in self._children:
            child.send(None)

    def close(self) -> None:
        while self._children:
            self._children.pop().kill()


def _reap(child: Child) -> None:
    with suppress(OSError), child:
        child.wait()


def stand_in(model: str, estimator: str | None, study: str) -> str | None:
    """The shipped study that needs the most of the same kernels, and otherwise the smallest."""
    found = {name: read_toml(path) for name, path in shipped("studies").items()}

    def rank(name: str) -> tuple[bool | str, ...]:
        is_other = estimator is not None and found[name].get("estimator") != estimator
        return name != study, "fixed" in found[name], is_other, not name.startswith("mroz"), name

    own = sorted((name for name in found if found[name]["model"] == model), key=rank)
    return next((name for name in own if not names_calculator(load_study(name).tax)), None)


def _mark(name: str, estimator: str | None) -> str:
    """The name of a file in the cache, which says that this study has been run by this code on this machine."""
    sources = [
        (path, path.stat().st_mtime_ns) for path in sorted(Path(engines.__file__).parent.rglob("*.py"))
    ]
    libraries = [sys.version, *map(version, ("numba", "llvmlite", "numpy"))]
    everything = name, estimator, sources, libraries, platform.node(), os.environ.get("NUMBA_CACHE_DIR")
    return f"{name}-{hashlib.sha256(repr(everything).encode()).hexdigest()[:20]}.done"


def _compile(model: str, estimator: str | None, study: str, monitor: Monitor) -> None:
    if (name := stand_in(model, estimator, study)) is None:
        return
    mark, known = _mark(name, estimator), recall("kernels").get("folder")
    if known and Path(known, mark).exists():
        return
    monitor.check()
    from engines.numerics.kernel_cache import cache_folder
    from workbench.jobs.precompile import compile_study

    if folder := cache_folder():
        compile_study(load_study(name, estimator=estimator), monitor)
        (folder / mark).touch()
        remember("kernels", {"folder": str(folder)})


def _lower_priority() -> None:
    if sys.platform == "win32":
        import psutil

        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)


def main() -> None:
    _lower_priority()
    messages, stopped = parent()[0], threading.Event()
    model, estimator, study = next(messages)

    def listen() -> None:
        for _ in messages:
            stopped.set()
        os._exit(0)  # the screen has gone

    threading.Thread(target=listen, daemon=True).start()
    with suppress(Cancelled):
        _compile(model, estimator, study, Monitor(cancelled=stopped.is_set))
    os._exit(0)  # an orderly end would wait for the input that `listen` holds


if __name__ == "__main__":
    main()

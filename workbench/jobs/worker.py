"""The process that does the screen's work: jobs in, events out. Both are JSON, so the screen needs no NumPy.

It ends when its input closes, but only after a fit in hand is saved, so a dropped link loses nothing.
"""

import json
import time
import traceback
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engines.errors import Cancelled, InputError
from engines.estimation.progress import Event, Monitor
from engines.processes import parent
from workbench.runs.store import Record, Run
from workbench.study.study import load_study

if TYPE_CHECKING:
    from workbench.analyses.fitted import Fitted
    from workbench.data.table import Table

Send = Callable[[Event], None]


def _preview(send: Send, data: Record, variables: Record | None = None) -> Record:
    from workbench.analyses.verdict import verdict_record
    from workbench.study.preview import preview

    summary, findings = preview(data, variables or {})
    return summary | {"findings": verdict_record(findings)["findings"]}


def _warm_up(send: Send) -> Record:
    import formulaic  # noqa: F401

    import workbench.analyses.fitted  # noqa: F401

    return {}


def _fit(send: Send, run: str, after: Sequence[str] = ()) -> Record:
    """Wait for the runs in `after`. A failure goes into the run, since the screen may be gone by then."""
    own = Run(Path(run)).hold()
    try:
        own.progress.append({"event": "queued"})
        while any(Run(Path(earlier)).is_active() for earlier in after):
            Monitor(cancelled=own.is_cancelled).check()
            time.sleep(0.2)
        from workbench.jobs.execution import execute

        return execute(own).record
    except InputError as error:
        own.progress.append({"event": "failed", "message": str(error)})
        raise
    finally:
        own.release()


def _apply(send: Send, run: str, data_file: str) -> Record:
    from workbench.jobs.execution import apply_run

    return apply_run(Run(Path(run)), Path(data_file), (), None, Monitor(send))[1].record


def _analyse(send: Send, run: str, analysis: str, arguments: Record) -> Record:
    monitor = Monitor(send)
    monitor.stage("Reading the data")
    return dict(getattr(_opened(run, Run(Path(run)).created), analysis)(monitor, **arguments))


@lru_cache(1)
def _opened(run: str, created: float) -> "Fitted":
    """`created` tells a run from an earlier one that had its name."""
    from workbench.analyses.fitted import Fitted

    return Fitted.open(Run(Path(run)))


def _lab(send: Send, **arguments: Any) -> Record:
    from workbench.lab.experiment import job

    return dict(job(send, **arguments))


def _vary(send: Send, **arguments: Any) -> Record:
    from workbench.lab.vary.running import job

    return dict(job(send, **arguments))


def _proofread(send: Send, texts: dict[str, str], names: list[str]) -> Record:
    from workbench.study.proofreading import mistakes

    return mistakes(texts, names)


def _sketch(
    send: Send, study: Record, reading: str, rules: Record, row: int | None, wage: float | None
) -> Record:
    from workbench.study.tax_sketch import sketch

    table = _table(json.dumps([study["data"], study["variables"]]), reading)
    return sketch(table, rules, study, row, wage)


@lru_cache(1)
def _table(entries: str, reading: str) -> "Table":
    """Read once for each `reading`, and not at every key."""
    from workbench.study.assembly import assembled

    return assembled(*json.loads(entries))


def _parameters(send: Send, study: Record) -> Record:
    from workbench.analyses.working import working
    from workbench.study.binding import Binding

    with working(Monitor(send)):
        return {"names": [parameter.name for parameter in Binding(load_study(study)).model.parameters]}


JOBS: dict[str, Callable[..., Record]] = {
    "preview": _preview,
    "warm_up": _warm_up,
    "proofread": _proofread,
    "sketch": _sketch,
    "parameters": _parameters,
    "fit": _fit,
    "apply": _apply,
    "analyse": _analyse,
    "lab": _lab,
    "vary": _vary,
}


def answer(job: Record, send: Send) -> Event:
    try:
        return {"event": "done", "answer": JOBS[job["job"]](send, **job["arguments"])}
    except InputError as error:
        return {"event": "failed", "message": str(error)}
    except Cancelled:
        return {"event": "cancelled"}
    except Exception as error:  # the screen must outlive a fault of ours, and say what it was
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}, line {place.lineno}"
        return {
            "event": "failed",
            "message": f"A fault in the workbench, not in your input: {error!r} in {where}. Please report it.",
        }


def main() -> None:
    jobs, reply = parent()

    def send(event: Event) -> None:
        reply(json.dumps(event))

    for job in jobs:
        send(answer(json.loads(job), send))


if __name__ == "__main__":
    main()

"""The fits that this screen has started or is following."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from engines.errors import InputError
from workbench.jobs.job_queue import Job, JobQueue
from workbench.runs.store import Record, Run
from workbench.study.study import Study


@dataclass(eq=False)
class Fit:
    run: Run
    job: Job | None  # None for one that another process began
    is_new: bool = False  # made from the form just now, so nothing is lost if it is thrown away
    batch: list["Fit"] = field(default_factory=list, repr=False)  # those to be compared when all have ended
    ending: Record | None = None
    label: str = ""

    def look(self) -> Record | None:
        if self.job:
            return next(self.job.events(), None)
        if self.run.is_active():
            return None
        try:
            return {"event": "done", "answer": self.run.result()}
        except InputError as error:
            return (
                {"event": "cancelled"}
                if self.run.is_cancelled()
                else {"event": "failed", "message": str(error)}
            )


class Fits:
    """Each fit waits in a process of its own for those before it, so the queue outlives the screen."""

    def __init__(self, workers: JobQueue) -> None:
        self._workers = workers
        self.active: list[Fit] = []

    def start(self, studies: Sequence[Study]) -> Fit:
        """The first of the fits."""
        fits = [self._submit(Run.create(study), is_new=True) for study in studies]
        for fit, study in zip(fits, studies, strict=True):
            fit.batch, fit.label = (fits, str(study.estimator)) if len(fits) > 1 else ([], "")
        return fits[0]

    def take_up(self, run: Run) -> Fit:
        """Follow a run that is being fitted, or resume one that is not."""
        if known := next((fit for fit in self.active if fit.run.folder == run.folder), None):
            return known
        if run.is_active():
            self.active.append(Fit(run, None))
            return self.active[-1]
        run.forget_cancellation()
        return self._submit(run, is_new=False)

    def ended(self) -> Iterator[Fit]:
        for fit in list(self.active):
            fit.ending = fit.look()
            if fit.ending:
                self.active.remove(fit)
                self._workers.let_spares_go()
                yield fit

    def _submit(self, run: Run, is_new: bool) -> Fit:
        run.release()
        earlier = [str(fit.run.folder) for fit in self.active]
        self.active.append(Fit(run, self._workers.submit("fit", run=str(run.folder), after=earlier), is_new))
        return self.active[-1]

"""What the Lab and Vary pages share: a form that starts many fits, and a record that fills in as they end."""

from typing import Any

from workbench.jobs.job_queue import JobQueue
from workbench.runs.store import Record
from workbench.tui.pages.tabbed import EditablePage


class ManyFitsPage(EditablePage):
    SUBJECT = ""  # of the notice that the work has stopped
    FINISHED = ""  # the notice for someone on another page

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.record: Record = {}

    def draw(self, from_top: bool = True) -> None:
        raise NotImplementedError

    def enter(self) -> None:
        if self.record or self.bar.job:
            self.action_leave()
        else:
            self.action_edit()
        self.draw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_editing = self.has_class("editing")
        allowed = {
            "run": is_editing or self.bar.job is None,
            "edit": not is_editing,
            "leave": is_editing and bool(self.record),
            "tab": not is_editing and bool(self.record),
        }
        return allowed.get(action, super().check_action(action, parameters))

    def start(self, job: str, **arguments: Any) -> None:
        """The same work as before goes on from where it was."""
        self.record = {}
        self.bar.stop()
        self.bar.follow(self.jobs.submit(job, **arguments), self._ended, self.heard)
        self.enter()

    def action_cancel(self) -> None:
        self.bar.stop()
        self.draw(from_top=False)
        self.notify(f"Stopped. Enter resumes {self.SUBJECT.lower()}.")

    def heard(self, event: Record) -> None:
        if event["event"] == "tables":
            self.record = event["record"]
            self.draw(from_top=False)

    def failed(self, message: str) -> None:
        self.draw()
        if self.display:
            self.action_edit()
            self.form.complain(message)
        else:
            self.notify(f"{self.SUBJECT} stopped. {message}", severity="error", markup=False)

    def _ended(self, event: Record) -> None:
        if event["event"] != "done":
            self.failed(event.get("message", "Cancelled."))
            return
        self.heard({"event": "tables", "record": event["answer"]})
        if not self.display:
            self.notify(self.FINISHED)

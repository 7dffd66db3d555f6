"""What the pages share."""

from dataclasses import dataclass

from textual.containers import Vertical
from textual.message import Message

from workbench.jobs.job_queue import JobQueue

STEPS = ("Data", "Model", "Estimate", "Results", "Simulate", "Lab", "Runs")


@dataclass
class GoTo(Message):
    step: str


class Page(Vertical):
    PURPOSE = ""  # for the help overlay

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(id=step)
        self.jobs = workers

    def enter(self) -> None:
        """Take the focus; the page has just been shown."""
        self.focus()

    def is_ready_for(self, key: str) -> bool:
        """False makes the key and all after it wait, since its meaning depends on a worker's answer."""
        return True

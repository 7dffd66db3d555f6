"""The screen's side of the worker processes. One is kept warm, so that a small fit feels instant."""

import json
import queue
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from engines.processes import Child
from workbench.jobs.compile_ahead import Compiler
from workbench.runs.store import Record

ENDINGS = ("done", "failed", "cancelled")
_BRIEF = ("preview", "warm_up", "proofread", "sketch")
_NEED_KERNELS = ("fit", "apply", "analyse", "lab", "vary")


class Worker:
    def __init__(self) -> None:
        self.process = Child("workbench.jobs.worker", detached=True)
        self._jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self.last: Job | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_free(self) -> bool:
        """Whether a new job would wait for nothing longer than a preview or a warm-up."""
        is_waiting = self.last is None or self.last.has_ended or self.last.name in _BRIEF
        return is_waiting and self.process.poll() is None and not (self.last and self.last.is_killed)

    def submit(self, name: str, arguments: Record) -> "Job":
        self.last = job = Job(name, self)
        self._jobs.put(job)
        self.process.send(json.dumps({"job": name, "arguments": arguments}))
        return job

    def release(self) -> None:
        """Let a fit run on to its end; stop anything else."""
        if self.last is None or self.last.has_ended or self.last.name != "fit":
            self.process.kill()
        with suppress(OSError):
            self.process.stdin.close()

    def _listen(self) -> None:
        job: Job | None = None
        with self.process.stdout:
            for message in self.process.messages():
                job = job or self._jobs.get()
                job.receive(json.loads(message))
                job = None if job.has_ended else job
        message = (
            f"The worker process stopped (exit status {self.process.wait()}). It may have run out of memory."
        )
        while job or not self._jobs.empty():
            job = job or self._jobs.get()
            job.receive({"event": "cancelled"} if job.is_killed else {"event": "failed", "message": message})
            job = None


class Job:
    def __init__(self, name: str, worker: Worker) -> None:
        self.name, self.worker = name, worker
        self.has_ended = self.is_killed = False
        self._events: queue.SimpleQueue[Record] = queue.SimpleQueue()

    def receive(self, event: Record) -> None:
        self.has_ended = event["event"] in ENDINGS
        self._events.put(event)

    def events(self) -> Iterator[Record]:
        """What has arrived since the last call."""
        while not self._events.empty():
            yield self._events.get()

    def kill(self) -> None:
        if not self.has_ended:
            self.is_killed = True
            self.worker.process.kill()


class JobQueue:
    def __init__(self) -> None:
        self._all: list[Worker] = []
        self._compiler = Compiler()

    def expect(self, model: str, estimator: str | None, study: str) -> None:
        """Compile for a likely fit, unless there is work in hand, which could come to wait for it."""
        if all(worker.is_free or worker.process.poll() is not None for worker in self._all):
            self._compiler.expect(model, estimator, study)

    def submit(self, name: str, **arguments: Any) -> Job:
        if name in _NEED_KERNELS:
            self._compiler.stop()
        worker = next((worker for worker in self._all if worker.is_free), None)
        if worker is None:
            worker = Worker()
            self._all.append(worker)
        return worker.submit(name, arguments)

    def let_spares_go(self) -> None:
        """A queue of fits leaves a worker for each; two are enough to keep."""
        for worker in [
            worker for worker in self._all if worker.is_free and worker.last and worker.last.has_ended
        ][2:]:
            self._all.remove(worker)
            worker.release()

    def close(self) -> None:
        self._compiler.close()
        while self._all:
            self._all.pop().release()

"""How long work reports what it is doing, and learns that it should stop."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from engines.errors import Cancelled

Event = dict[str, Any]


class Monitor:
    """Passes events to `listen`, and raises `Cancelled` at the next one once `cancelled()` is true."""

    def __init__(
        self, listen: Callable[[Event], None] | None = None, cancelled: Callable[[], bool] | None = None
    ) -> None:
        self._listen, self._cancelled = listen, cancelled
        self._stage: Event | None = None

    @property
    def is_heard(self) -> bool:
        return self._listen is not None

    def stage(self, name: str, criterion: str = "log-likelihood") -> None:
        """`criterion` names what the stage's iterations report."""
        self._stage = {"event": "stage", "name": name, "criterion": criterion}
        self._report(self._stage)

    @contextmanager
    def aside(self, name: str) -> Iterator[None]:
        """A stage within another, which then goes on."""
        self._report({"event": "stage", "name": name, "criterion": "log-likelihood"})
        yield
        if self._stage:
            self._report(self._stage)

    def compiling(self) -> None:
        # Called from inside the compiler, where an exception has no place.
        if self._listen:
            self._listen({"event": "compiling"})

    def iteration(
        self, number: int, criterion: float, gradient: float, parameters: Mapping[str, float]
    ) -> None:
        """`gradient` is g'H⁻¹g: twice the gain that a Newton step promises."""
        details = {"number": number, "criterion": criterion, "gradient": gradient, "parameters": parameters}
        self._report({"event": "iteration", **details})

    def share_done(self, done: int, total: int) -> None:
        self._report({"event": "progress", "done": done, "total": total})

    def preview(self, answer: Callable[[], Mapping[str, Any]]) -> None:
        """What is known so far. It is only put together if someone listens."""
        if self._listen:
            self._report({"event": "preview", "answer": answer()})

    def check(self) -> None:
        if self._cancelled and self._cancelled():
            raise Cancelled

    def silent(self) -> "Monitor":
        """A monitor for inner work that can be cancelled but reports nothing."""
        return Monitor(cancelled=self._cancelled)

    def showing(self, reported: Callable[[Mapping[str, float]], Mapping[str, float]]) -> "Monitor":
        """For a search whose parameters are not those that the user knows."""

        def listen(event: Event) -> None:
            self._report(
                event | {"parameters": reported(event["parameters"])} if "parameters" in event else event
            )

        return Monitor(listen if self._listen else None, self._cancelled)

    def _report(self, event: Event) -> None:
        self.check()
        if self._listen:
            self._listen(event)

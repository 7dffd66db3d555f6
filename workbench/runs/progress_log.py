"""A fit's events, one JSON object to a line. The screen follows it, and an interrupted fit resumes from it."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class ProgressLog:
    path: Path

    def append(self, event: Mapping[str, Any]) -> None:
        """A full disk should not stop a fit: there may be room again when it ends."""
        with suppress(OSError), self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")

    def read(self, offset: int = 0) -> tuple[list[dict[str, Any]], int]:
        """The whole events after a place in the log, and the place that follows them."""
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                whole, end, _ = file.read().rpartition(b"\n")
        except OSError:
            return [], offset
        events = []
        for line in whole.splitlines():
            with suppress(ValueError):  # a kill or a full disk can cut a line short
                events.append(json.loads(line))
        return [event for event in events if isinstance(event, dict) and "event" in event], offset + len(
            whole + end
        )

    def last_iterate(self) -> dict[str, float]:
        """The latest value of each parameter that has moved. One that never did may be held by the model."""
        first: dict[str, float] = {}
        moved: dict[str, float] = {}
        for event in self.read()[0]:
            for name, value in event.get("parameters", {}).items():
                if math.isfinite(value) and (value != first.setdefault(name, value) or name in moved):
                    moved[name] = value
        return moved

    def failure(self) -> str | None:
        events = self.read()[0]
        return str(events[-1]["message"]) if events and events[-1]["event"] == "failed" else None

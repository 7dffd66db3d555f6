"""Calling a calculator: a probe first, then lots that fit in memory, with its failures traced to a household."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engines.economics.priced_budget import Lines
from engines.errors import Cancelled, InputError
from engines.estimation.progress import Monitor
from engines.memory import memory_limit
from engines.numerics.arrays import Floats, Ints
from engines.numerics.pool import in_order, thread_count

_MOST_CALL_BYTES, _CALL_SHARE = 1.2e9, 0.25  # the second is of the memory
_FEWEST_PROBED, _MOST_PROBED = 200, 1000
_SAME = 1e-7  # answers that differ by less than this share differ by rounding
_SHOWN_FROM = 20_000  # lines; fewer get no stage of their own

_monitor: ContextVar[Monitor | None] = ContextVar("monitor", default=None)
_one_at_a_time = threading.RLock()  # for every law, as two laws may share one calculator


@contextmanager
def reporting_to(monitor: Monitor) -> Iterator[None]:
    """Pricing starts deep inside a model, which hands no monitor down."""
    token = _monitor.set(monitor)
    try:
        yield
    finally:
        _monitor.reset(token)


@dataclass
class Pricer:
    """The `Source` of a priced budget. `answer` takes what `frame` makes of households and their lines."""

    name: str  # in the middle of a sentence
    answer: Callable[[pd.DataFrame], Any]
    frame: Callable[[Ints, Lines], pd.DataFrame]
    kinds: Floats
    row_numbers: Ints
    bytes_per_line: float
    reads_hours: bool = True
    thread_safe: bool = False
    periods: float = 1.0  # its answers are for this many of the data's periods
    _probed_at: int = field(default=0, init=False)

    def __call__(self, households: Ints, lines: Lines) -> Floats:
        count, threads = len(households), thread_count() if self.thread_safe else 1
        room = min(_MOST_CALL_BYTES * threads, _CALL_SHARE * memory_limit()) / threads
        calls = max(int(np.ceil(count * self.bytes_per_line / room)), threads if count > _SHOWN_FROM else 1)
        ends = np.linspace(0, count, min(calls, count) + 1).astype(int).tolist()
        lots = [slice(first, last) for first, last in pairwise(ends)]

        def price(chosen: Ints | slice) -> Floats:
            return self._price(households[chosen], {name: values[chosen] for name, values in lines.items()})

        net, lock = np.empty(count), nullcontext() if self.thread_safe else _one_at_a_time
        with lock, self._progress(count) as report:
            # A probe of one household's budget line says little about a whole sample.
            probed = _probe_places(count) if count > 10 * self._probed_at else np.zeros(0, int)
            answers = price(probed) if len(probed) else np.zeros(0)
            net[probed] = answers  # of two answers for a line, one stays
            self._compare(households, lines, probed, answers, net[probed])
            for lot, part in zip(lots, (in_order if self.thread_safe else map)(price, lots), strict=True):
                net[lot] = part
                report(lot.stop)
        self._compare(households, lines, probed, answers, net[probed])
        self._probed_at = count if len(probed) else self._probed_at
        return net

    def _price(self, households: Ints, lines: Lines) -> Floats:
        frame = self.frame(households, lines)
        try:
            answer = self.answer(frame)
        except (Cancelled, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise InputError(self._blame(households, lines, error)) from error
        try:
            net = np.asarray(answer, dtype=float)
        except (TypeError, ValueError):
            net = np.zeros(())
        if net.shape != (len(households),):
            got = f"the shape {net.shape}" if net.ndim else f"{answer!r:.60}"
            raise InputError(
                f"{self._subject} got {len(households):,} lines, and must return one finite net income for each "
                f"(NaN where a choice is not on offer). It returned {got}."
            )
        if np.isinf(net).any():
            raise InputError(
                f"{self._subject} gave an infinite net income for "
                f"{self._line(households, lines, int(np.isinf(net).argmax()))}. It must return a finite net "
                "income, or NaN where a choice is not on offer."
            )
        return net / self.periods

    def _blame(self, households: Ints, lines: Lines, error: BaseException) -> str:
        """Halve the lines until one is left that fails."""

        def failure(part: slice) -> BaseException | None:
            (_monitor.get() or Monitor()).check()
            try:
                self.answer(self.frame(households[part], {name: c[part] for name, c in lines.items()}))
            except (Exception, SystemExit) as caught:
                return caught
            return None

        first, last = 0, len(households)
        while last - first > 1:
            middle = (first + last) // 2
            first, last = (first, middle) if failure(slice(first, middle)) else (middle, last)
        if (own := failure(slice(first, last))) is None:
            return (
                f"{self._subject} failed on {len(households):,} lines together, and not on one alone: "
                f"{_said(error)} Each line must stand for a household of its own."
            )
        others = np.linspace(0, len(households) - 1, 4).astype(int)[1:]
        is_general = len(households) > 1 and all(failure(slice(k, k + 1)) for k in others)
        where = "on every line that was tried, such as" if is_general else "on"
        return f"{self._subject} failed {where} {self._line(households, lines, first)}: {_said(own)}"

    def _compare(self, households: Ints, lines: Lines, places: Ints, one: Floats, other: Floats) -> None:
        if (differs := ~np.isclose(one, other, rtol=_SAME, atol=_SAME, equal_nan=True)).any():
            k = int(differs.argmax())
            raise InputError(
                f"{self._subject} gave two net incomes, {one[k]:,.7g} and {other[k]:,.7g}, for the same line: "
                f"{self._line(households, lines, places[k])}. Its answer depends on chance, or on the order or the "
                "company of the rows. Turn off any random draws, such as the take-up of benefits, or keep each "
                "household's draw in a column of the data."
            )

    def _line(self, households: Ints, lines: Mapping[str, Floats], place: int) -> str:
        shown = ("hours", "wage") if self.reads_hours else ("earnings",)
        about = [f"{name} = {values[place]:.6g}" for name, values in lines.items() if name.startswith(shown)]
        return f"the household in row {self.row_numbers[households[place]]}, at {', '.join(about)}"

    @property
    def _subject(self) -> str:
        return self.name[0].upper() + self.name[1:]

    def _progress(self, count: int) -> AbstractContextManager[Callable[[int], None]]:
        monitor, title = _monitor.get() or Monitor(), f"Pricing {count:,} lines with {self.name}"
        if monitor.is_heard and (count >= _SHOWN_FROM or not self._probed_at):
            return _as_stage(monitor, title, count)
        if count >= _SHOWN_FROM and sys.stderr is not None and sys.stderr.isatty():
            return _as_bar(title, count)
        return nullcontext(lambda _: monitor.check())


def _probe_places(count: int) -> Ints:
    """Some lines, each twice, in no order. The lots then hold them a third time, among other company."""
    rng = np.random.default_rng(0)
    size = min(count, max(_FEWEST_PROBED, min(count // 200, _MOST_PROBED)))
    return rng.permutation(np.tile(rng.choice(count, size, replace=False), 2))


def _said(error: BaseException) -> str:
    text = " ".join(str(error).split())[:400].rstrip(".")
    return f"{text}." if isinstance(error, InputError) else f"{type(error).__name__}: {text}."


@contextmanager
def _as_stage(monitor: Monitor, title: str, count: int) -> Iterator[Callable[[int], None]]:
    with monitor.aside(title):
        monitor.share_done(0, count)
        yield lambda done: monitor.share_done(done, count)


@contextmanager
def _as_bar(title: str, count: int) -> Iterator[Callable[[int], None]]:
    """For Python's callers, who have no other sign of progress."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=count)
        yield lambda done: bar.update(task, completed=done)


def kinds_of(frame: pd.DataFrame) -> Floats:
    """A number for each row, the same where the rows are."""
    try:
        codes = np.column_stack([np.zeros(len(frame), int), *(pd.factorize(c)[0] for _, c in frame.items())])
    except TypeError:  # a column of lists, or the like
        return np.arange(len(frame), dtype=float)
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel().astype(float)

"""Keys strictly in order, however they arrive.

Textual gives each widget a queue of its own. It routes a key at once, to whatever has the focus, while the effects of
the key before (a move of the focus, a new dialog, a letter on its way to a field) may still wait in other queues. Here
a key is routed only when all of those are empty. That reads Textual's internals, so pyproject.toml bounds its version.
"""

import asyncio
import re
import time
from collections import deque
from collections.abc import Iterable
from typing import Any

from textual import events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.command import CommandPalette
from textual.message import Message
from textual.message_pump import MessagePump

_IN_TURN = (events.Key, events.Paste, events.MouseDown, events.MouseUp)
_WAYS_OUT = ("escape", "ctrl+q")
_LONG_WAIT_SECONDS, _STUCK_SECONDS, _LOOK_SECONDS = 3.0, 20.0, 0.002
_ESCAPE = "\x1b[27u"  # as the kitty protocol writes it, which cannot be mistaken for the start of a sequence
_WORD_KEYS = ("\x1bb", "\x1bf", "\x1b\x7f")  # Option with an arrow or Backspace, on a Mac


class OrderedApp(App[str]):
    def __init__(self, ansi_color: bool | None = None) -> None:
        super().__init__(ansi_color=ansi_color)
        self._waiting: deque[events.Event] = deque()
        self._routing: asyncio.Task[None] | None = None
        self._held_since: float | None = None
        self._is_impatient = False

    def is_ready_for(self, key: str) -> bool:
        """False while the key's meaning depends on an answer that a worker has yet to give."""
        return True

    async def on_event(self, event: events.Event) -> None:
        if not isinstance(event, _IN_TURN) or event.is_forwarded:
            await super().on_event(event)
            return
        if isinstance(event, events.Key) and event.key in _WAYS_OUT and self._held_since:
            self._is_impatient |= time.monotonic() - self._held_since > _LONG_WAIT_SECONDS
        self._waiting.append(event)
        if self._routing is None or self._routing.done():
            self._routing = asyncio.create_task(self._route())

    async def keys_handled(self) -> None:
        """Return when every key so far has had its whole effect. A message handler must not wait for this."""
        await self._settle()
        while self._routing and not self._routing.done():
            await asyncio.wait([self._routing])
            await self._settle()

    async def _press_keys(self, keys: Iterable[str]) -> None:
        """Textual's pilot presses keys through this, and expects them to have been handled."""
        await super()._press_keys(keys)
        await self.keys_handled()

    async def _route(self) -> None:
        while self._waiting and self._is_open:
            event = self._waiting[0]
            key, is_letter = (event.key, event.is_printable) if isinstance(event, events.Key) else ("", False)
            await self._settle(with_searches=not is_letter)
            if not self._is_open or self._is_impatient or self.is_ready_for(key):
                self._held_since = None
                self.call_later(super().on_event, self._waiting.popleft())
            else:
                self._held_since = self._held_since or time.monotonic()
                await asyncio.sleep(10 * _LOOK_SECONDS)
        self._is_impatient = False

    async def _settle(self, with_searches: bool = True) -> None:
        began = time.monotonic()
        while (
            self._is_open
            and not self._is_settled(with_searches)
            and time.monotonic() < began + _STUCK_SECONDS
        ):
            await asyncio.sleep(_LOOK_SECONDS)

    @property
    def _is_open(self) -> bool:
        return self.is_running and not self._exit and bool(self.screen_stack)

    def _is_settled(self, with_searches: bool) -> bool:
        """The searches are the palette's, for commands. Only a letter need not wait for them."""
        screen = self.screen
        if screen._callbacks or screen._layout_required or screen._scroll_required:
            screen.check_idle()  # after a batch of updates, nothing else may wake it
            return False
        searches = (worker for worker in self.workers if isinstance(worker.node, CommandPalette))
        if with_searches and not all(worker.is_finished for worker in searches):
            return False
        running = (node for node in self._registry if node._task and not node._task.done())
        return all(map(_is_idle, (self, *running)))


def _is_idle(pump: MessagePump) -> bool:
    """Whether it waits at an empty queue."""
    queue: Any = pump._message_queue
    return queue.empty() and bool(queue.ready_event._waiters)


def _feed(parser: XTermParser, text: str, feed: Any = XTermParser.feed) -> Iterable[Message]:
    """Textual reads Esc and the keys that closely follow it as Alt with those keys. No key of ours takes Alt."""
    if text not in _WORD_KEYS:
        is_after_escape = getattr(parser, "ended_in_escape", False) and parser._timeout_time is not None
        lead = "\x1b" * is_after_escape
        text = re.sub(r"\x1b(?=[^\[O])", _ESCAPE, lead + text).removeprefix(lead)
    vars(parser)["ended_in_escape"] = text.endswith("\x1b")
    return feed(parser, text)


XTermParser.feed = _feed  # type: ignore[method-assign,assignment]  # each driver makes its own parser

"""Work that several fits have in common, done once. Outside `Store.in_use` nothing is kept or looked up."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, TypeVar

from engines.memory import memory_limit

Value = TypeVar("Value")

_MOST_BYTES, _SHARE_OF_MEMORY = 256e6, 1 / 16  # for each kind, shared among no more processes than cores
_thread = threading.local()


class Store:
    """Each kind of work has its own room, so that many small things do not push out a table.

    A copy for another process is empty, but for what was `packed`.
    """

    def __init__(self, packed: dict[bytes, Any] | None = None) -> None:
        self.packed = packed or {}
        self.made: dict[str, int] = {}  # by kind
        self._room = min(_MOST_BYTES, _SHARE_OF_MEMORY * memory_limit())
        self._kept: dict[str, OrderedDict[bytes, tuple[Any, float]]] = {}
        self._bytes: dict[str, float] = {}
        self._packing: str | None = None
        self._lock = threading.Lock()
        self._makers: dict[bytes, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.packed,)

    @contextmanager
    def in_use(self, packing: str | None = None) -> Iterator[None]:
        """On this thread. Work of the kind `packing` goes along to other processes, which cannot do it."""
        earlier, _thread.store, self._packing = getattr(_thread, "store", None), self, packing
        try:
            yield
        finally:
            _thread.store, self._packing = earlier, None

    def get(self, kind: str, key: bytes, make: Callable[[], Value], size: Callable[[Value], float]) -> Value:
        with self._lock:
            maker = self._makers.setdefault(key, threading.Lock())
        try:
            with maker:  # another thread that wants the same waits for it
                if found := self._find(kind, key):
                    return found[0]  # type: ignore[no-any-return]
                value = make()
                self._keep(kind, key, value, size(value))
                return value
        finally:
            with self._lock:
                self._makers.pop(key, None)

    def _find(self, kind: str, key: bytes) -> tuple[Any, float] | None:
        with self._lock:
            if key in self.packed:
                return self.packed[key], 0.0
            if key not in (kept := self._kept.setdefault(kind, OrderedDict())):
                return None
            kept.move_to_end(key)
            return kept[key]

    def _keep(self, kind: str, key: bytes, value: Any, size: float) -> None:
        """The newest stays whatever its size, since the fit in hand holds it anyway."""
        with self._lock:
            self.made[kind] = self.made.get(kind, 0) + 1
            if kind == self._packing:
                self.packed[key] = value
            elif key not in (kept := self._kept[kind]):
                kept[key], self._bytes[kind] = (value, size), self._bytes.get(kind, 0.0) + size
                while self._bytes[kind] > self._room and len(kept) > 1:
                    self._bytes[kind] -= kept.popitem(last=False)[1][1]


def is_sharing() -> bool:
    return getattr(_thread, "store", None) is not None


def shared(kind: str, key: object, make: Callable[[], Value], size: Callable[[Value], float]) -> Value:
    """What `make` gives, which nobody may change. `key` holds all that it depends on, and `size` is in bytes."""
    store: Store | None = getattr(_thread, "store", None)
    return make() if store is None else store.get(kind, digest((kind, key)), make, size)


def digest(content: object) -> bytes:
    """A hash of plain values, arrays and dataclasses, by their contents."""
    hashed = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=hashed.update), protocol=5)
    pickler.fast = True  # otherwise it would matter whether two equal parts are one object
    pickler.dump(content)
    return hashed.digest()

"""Net incomes from a calculator or a function that is slow to call: few calls, and no line priced twice.

A line is a household with one set of hours, wages and other income.
"""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from engines.economics.budget import Budget, Work
from engines.economics.price_list import UNPRICED, Keys, PriceList, line_keys
from engines.memory import memory_limit
from engines.numerics.arrays import Floats, Ints

Lines = dict[str, Floats]

_KEPT_SHARE = 1 / 8  # of the memory; beyond it, a law forgets its prices before it takes new orders
_HELD_LINES = 2**22  # orders are sent off at this many, at the latest
_AVERAGED_HOUSEHOLDS = 200


class Source(Protocol):
    """One law of a calculator."""

    kinds: Floats  # by household: the same number wherever the calculator is told the same things
    reads_hours: bool  # otherwise it sees only earnings

    def __call__(self, households: Ints, lines: Lines) -> Floats: ...


class Prices:
    """What a source has answered. Every block and resample of a sample shares it."""

    def __init__(self, source: Source) -> None:
        self.source, self._list, self._prepared = source, PriceList(), set[bytes]()
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def net_income(self, households: Ints, work: Work) -> Floats:
        keys = self._keys(households, work)
        with self._lock:
            if ((net := self._list.find(keys)) == UNPRICED).any():
                self._price([(households, work)])
                net = self._list.find(keys)
        return net

    def prepare(self, requests: Iterable[tuple[Ints, Work]]) -> None:
        with self._lock:
            asked = {_digest(*request): request for request in requests}
            if asked.keys() - self._prepared and self._list.bytes > _KEPT_SHARE * memory_limit():
                self._list, self._prepared = PriceList(), set()
            new = {digest: request for digest, request in asked.items() if digest not in self._prepared}
            self._price(new.values())
            self._prepared.update(new)

    def _price(self, requests: Iterable[tuple[Ints, Work]]) -> None:
        try:
            for orders in self._orders(requests):
                lines = {name: np.concatenate([o.pop(name) for o in orders]) for name in list(orders[0])}
                keys, households = lines.pop("key"), lines.pop("household")
                self._list.enter(keys, self.source(households, lines))
        except BaseException:
            self._list.cancel_orders()
            raise

    def _orders(self, requests: Iterable[tuple[Ints, Work]]) -> Iterator[list[dict[str, Any]]]:
        """The lines that have no price yet, in as few lots as memory allows."""
        held: list[dict[str, Any]] = []
        count = 0
        for households, work in requests:
            keys = self._keys(households, work)
            if (is_new := self._list.order(keys)).any():
                columns = {"key": keys, "household": _by_row(households, work), **self._columns(work)}
                if held and held[0].keys() != columns.keys():  # singles after couples
                    yield held
                    held, count = [], 0
                held.append({name: np.broadcast_to(c, keys.shape)[is_new] for name, c in columns.items()})
                count += len(held[-1]["key"])
            if count >= _HELD_LINES:
                yield held
                held, count = [], 0
        if held:
            yield held

    def _columns(self, work: Work) -> Lines:
        columns = work.columns()
        shown = ("hours", "wage", "earnings") if self.source.reads_hours else ("earnings",)
        return {name: c for name, c in columns.items() if name[:-1] in shown or not name[-1].isdigit()}

    def _keys(self, households: Ints, work: Work) -> Keys:
        pay = (*work.wages, *work.hours) if self.source.reads_hours else work.earnings
        return line_keys(_by_row(self.source.kinds[households], work), work.income, work.transfers, *pay)


@dataclass(frozen=True)
class PricedBudget(Budget):
    prices: Prices
    households: Ints  # as the source numbers them
    can_average: bool = False

    is_costly = True

    def net_income(self, work: Work) -> Floats:
        return self.prices.net_income(self.households, work)

    def prepare(self, requests: Iterable[tuple[Ints, Work]]) -> None:
        self.prices.prepare((self.households[rows], work) for rows, work in requests)

    def map_amounts(self, change: Callable[[Any], Any]) -> Self:
        return replace(self, households=change(self.households))

    def averaged(self, weights: Floats) -> Budget:
        """No law provides for 1.3 children, so the net incomes are averaged, and not the circumstances."""
        _, first, kind = np.unique(
            self.prices.source.kinds[self.households], return_index=True, return_inverse=True
        )
        shares = np.bincount(kind, weights) / weights.sum()
        if len(first) > _AVERAGED_HOUSEHOLDS:
            steps = (np.arange(_AVERAGED_HOUSEHOLDS) + 0.5) / _AVERAGED_HOUSEHOLDS
            first = first[np.searchsorted(np.cumsum(shares), steps)]
            shares = np.full(len(first), 1 / len(first))
        return _MeanBudget(self.prices, self.households[first], shares)


@dataclass(frozen=True)
class _MeanBudget(Budget):
    """For a sample of one row: its net income, averaged over the circumstances of `members`."""

    prices: Prices
    members: Ints
    shares: Floats

    is_costly = True

    def net_income(self, work: Work) -> Floats:
        return np.tensordot(self.shares, self.prices.net_income(self.members, work), 1)[None]

    def prepare(self, requests: Iterable[tuple[Ints, Work]]) -> None:
        self.prices.prepare((self.members, work) for _, work in requests)

    def map_amounts(self, change: Callable[[Floats], Floats]) -> Self:
        return self


def _by_row(values: np.ndarray, work: Work) -> np.ndarray:
    return values.reshape(-1, *[1] * (len(work.shape) - 1))


def _digest(households: Ints, work: Work) -> bytes:
    parts: Sequence[np.ndarray] = (households, *work.hours, *work.wages, work.income, work.transfers)
    return hashlib.sha256(b"".join(repr(part.shape).encode() + part.tobytes() for part in parts)).digest()

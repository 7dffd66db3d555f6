"""The net incomes that a calculator has given, by a 64-bit hash of their line.

An open-addressing table: a dict would take ten times the memory and the time. Among ten million lines, the chance
that any two share a hash is three in a million.
"""

import numpy as np
from numpy.typing import NDArray

from engines.memory import require_memory
from engines.numerics.arrays import Bools, Floats
from engines.numerics.jit import helper, kernel

Keys = NDArray[np.uint64]

# No net income is infinite, so these two can mark a line without one.
UNPRICED, _ORDERED = np.inf, -np.inf
_FEWEST_SLOTS, _MOST_LOAD = 2**12, 0.6


def line_keys(*parts: Floats) -> Keys:
    """A hash of the parts, which broadcast together. The smallest come first, to save work."""
    keys = np.ones(1, np.uint64)
    for part in parts:
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + np.add(part, 0.0).view(np.uint64)  # −0 + 0 is 0
        _mix(keys.reshape(-1))
    return keys


class PriceList:
    def __init__(self) -> None:
        self.count = 0
        self._keys, self._net = np.zeros(_FEWEST_SLOTS, np.uint64), np.full(_FEWEST_SLOTS, UNPRICED)

    @property
    def bytes(self) -> int:
        return self._keys.nbytes + self._net.nbytes

    def find(self, keys: Keys) -> Floats:
        """UNPRICED where a line has no net income yet."""
        net = np.empty(keys.shape)
        _find(self._keys, self._net, keys.reshape(-1), net.reshape(-1))
        return net

    def order(self, keys: Keys) -> Bools:
        """Which lines are new, each at its first place. They count as known from now on, and must be entered."""
        self._make_room(keys.size)
        is_new = np.empty(keys.shape, bool)
        self.count += _order(self._keys, self._net, keys.reshape(-1), is_new.reshape(-1))
        return is_new

    def enter(self, keys: Keys, net: Floats) -> None:
        _enter(self._keys, self._net, keys, np.ascontiguousarray(net))

    def cancel_orders(self) -> None:
        self._net[self._net == _ORDERED] = UNPRICED

    def _make_room(self, more: int) -> None:
        if (needed := (self.count + more) / _MOST_LOAD) > len(self._keys):
            slots, keys, net = 2 ** int(np.ceil(np.log2(needed))), self._keys, self._net
            require_memory(
                16.0 * slots + self.bytes,
                f"Keeping over {self.count + more:,} net incomes from a calculator or function",
                "Use fewer rows or grid points, a lower options.wage_nodes, or a tax file of rules.",
            )
            self._keys, self._net = np.zeros(slots, np.uint64), np.full(slots, UNPRICED)
            self.enter(keys, net)


@kernel
def _mix(keys: Keys) -> None:
    """SplitMix64's finaliser (Steele, Lea and Flood 2014). 0 is kept for an empty slot."""
    for n in range(len(keys)):
        key = (keys[n] ^ (keys[n] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        keys[n] = max(key ^ (key >> np.uint64(31)), np.uint64(1))


@helper
def _slot(slots: Keys, key: np.uint64) -> np.uint64:
    """Where the key is, or else where it would go."""
    last = np.uint64(len(slots) - 1)
    slot = key & last
    while slots[slot] != key and slots[slot] != 0:
        slot = (slot + np.uint64(1)) & last
    return slot


@kernel
def _find(slots: Keys, known: Floats, keys: Keys, net: Floats) -> None:
    for n in range(len(keys)):
        net[n] = known[_slot(slots, keys[n])]


@kernel
def _order(slots: Keys, known: Floats, keys: Keys, is_new: Bools) -> int:
    added = 0
    for n in range(len(keys)):
        slot = _slot(slots, keys[n])
        is_new[n] = known[slot] == UNPRICED
        if is_new[n]:
            added += slots[slot] == 0
            slots[slot], known[slot] = keys[n], _ORDERED
    return added


@kernel
def _enter(slots: Keys, known: Floats, keys: Keys, net: Floats) -> None:
    for n in range(len(keys)):
        if keys[n] != 0:
            slot = _slot(slots, keys[n])
            slots[slot], known[slot] = keys[n], net[n]

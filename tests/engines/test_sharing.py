import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from engines.sharing import Store, digest, shared


def test_nothing_is_kept_outside_a_store():
    with Store().in_use():
        assert shared("kind", 1, object, lambda _: 0) is shared("kind", 1, object, lambda _: 0)
    assert shared("kind", 1, object, lambda _: 0) is not shared("kind", 1, object, lambda _: 0)


def test_each_kind_drops_what_was_used_longest_ago(monkeypatch):
    monkeypatch.setenv("WORKBENCH_MEMORY_GB", "0.16")  # room for 10 MB
    with (store := Store()).in_use():
        for kind, key in ("t0", "a1", "a2", "a1", "a3", "a1", "a2", "t0"):
            shared(kind, key, object, lambda _: 4e6)
    assert store.made == {"t": 1, "a": 4}


def test_threads_wait_for_each_others_work():
    store, together = Store(), threading.Barrier(4)

    def ask(_):
        together.wait()
        with store.in_use():
            return shared("kind", 1, lambda: np.random.default_rng().random(200_000), len)

    with ThreadPoolExecutor(4) as pool:
        assert len(set(map(id, list(pool.map(ask, range(4)))))) == 1


def test_a_copy_holds_only_what_was_packed():
    with (store := Store()).in_use(packing="table"):
        for kind in ("table", "fit"):
            shared(kind, 1, lambda: "here", len)
    with pickle.loads(pickle.dumps(store)).in_use():
        assert [shared(kind, 1, lambda: "there", len) for kind in ("table", "fit")] == ["here", "there"]


def test_a_key_goes_by_contents():
    values = np.arange(100_000.0)
    assert digest((values, values)) == digest((values, values.copy()))
    assert digest(values) != digest(np.where(values == 50_000, 0, values))
    assert digest(values) != digest(values.reshape(2, -1))

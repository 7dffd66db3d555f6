"""A Dask cluster as the place where replications run."""

import hashlib
import logging
import pickle
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

import engines
from engines.analysis.replications import Work, Workers
from engines.errors import InputError, counted
from engines.estimation.progress import Monitor
from workbench.study.study import Study

PATIENCE_SECONDS = 10
_LEAST_WIDTH = 8  # enough tasks in hand for workers that join later
_SAME_INSTALL = "Install the same version of labour-workbench[cluster] for the scheduler and every worker."


@cache
def engine_fingerprint() -> str:
    """A hash of the code that computes. Replications from different code must not be mixed."""
    digest, here = hashlib.sha256(), Path(__file__).parent
    homes = (Path(engines.__file__).parent, *(here / name for name in ("data", "study", "analyses", "lab")))
    for path in (path for home in homes for path in sorted(home.rglob("*.py"))):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class _Checked:
    """The check is made in every task, since a worker may join at any time."""

    work: Work[Any]
    fingerprint: str

    def __call__(self, number: int, monitor: Monitor) -> Any:
        if engine_fingerprint() != self.fingerprint:
            raise InputError(f"A worker runs another version of the workbench. {_SAME_INSTALL}")
        return self.work(number, monitor)


@contextmanager
def connected(address: str | None, monitor: Monitor) -> Iterator[Workers | None]:
    """The workers of the scheduler at `address`; None, for the local cores, if there is no address."""
    if not address:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install it: pip install 'labour-workbench[cluster]'."
        ) from None
    monitor.stage(f"Connecting to {address}")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs the errors that it raises
    with _client(distributed, address) as client:
        threads = client.nthreads()
        monitor.stage(f"The data goes to {counted(len(threads), 'worker')}")

        def share(work: Work[Any]) -> Any:
            # A task's result is made again if its worker dies, which scattered data is not.
            packed = cloudpickle.dumps(_Checked(work, engine_fingerprint()))
            return client.submit(pickle.loads, packed, pure=False)

        try:
            yield Workers(client.get_executor(pure=False), max(sum(threads.values()), _LEAST_WIDTH), share)
        except distributed.KilledWorker:
            raise InputError(
                "One replication was running on several workers as they died, probably for lack of memory. "
                "Give the workers more, or use fewer rows or draws."
            ) from None
        except ImportError as error:
            raise InputError(f"The cluster cannot load the work ({error}). {_SAME_INSTALL}") from None
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise InputError(
                    f"The scheduler at {address} was lost, or could not take the work. See its log, and run "
                    f"this again. {_SAME_INSTALL}"
                ) from None
            raise


def for_bootstrap(
    study: Study, address: str | None, monitor: Monitor
) -> AbstractContextManager[Workers | None]:
    if address and study.options.get("covariance") != "bootstrap":
        raise InputError(
            'In a fit only the bootstrap runs on a cluster. Set options.covariance to "bootstrap", '
            "or leave out the scheduler."
        )
    return connected(address, monitor)


def _client(distributed: Any, address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, and give the "
            "address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    return client

"""A Dask scheduler, or with its address a worker, that keeps to loopback. It prints its address when ready."""

import asyncio
import sys

LOOPBACK = "127.0.0.1"


def refuse_outside(event, arguments):
    if event in ("socket.connect", "socket.bind") and arguments[1][0] != LOOPBACK:
        raise RuntimeError(f"{event} to {arguments[1]}")


async def serve(scheduler=None):
    from distributed import Scheduler, Worker

    place = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    async with Worker(scheduler, nthreads=1, **place) if scheduler else Scheduler(port=0, **place) as node:
        print(node.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)  # it ends with the test that started it


if __name__ == "__main__":
    sys.addaudithook(refuse_outside)
    asyncio.run(serve(*sys.argv[1:]))

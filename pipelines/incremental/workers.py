"""Batches of rounds on this machine's other cores. Threads would only queue for the interpreter."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from multiprocessing.connection import wait
from typing import Self

from pipelines.incremental.computing import Made, Task, compute

# Starting the processes takes about as long as the work on this many rows.
WORTH_ROWS = 1_000_000
# Each holds a batch in memory, and what stays in the main process soon outweighs them.
MOST_WORKERS = 4


class Workers:
    """Runs tasks. Its processes start when there is first enough for them to do, and never publish."""

    def __init__(self) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._count = 1 if multiprocessing.current_process().daemon else min(cores, MOST_WORKERS)
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def __call__(self, tasks: list[Task]) -> Iterator[Made]:
        rows = sum(part.rows for task in tasks for parts in task.inputs.values() for part in parts)
        if self._pool is None and min(self._count, len(tasks)) > 1 and rows >= WORTH_ROWS:
            # Not forked: polars' threads do not survive that, and a child would hold the home's lock.
            self._pool = ProcessPoolExecutor(
                self._count, multiprocessing.get_context("spawn"), _follow_parent
            )
        try:
            yield from (self._pool.map if self._pool else map)(compute, tasks)
        except BrokenExecutor:
            raise OSError("A worker process was killed, perhaps for lack of memory.") from None


def _follow_parent() -> None:
    """Leave Ctrl-C to the run, and end when it does, even if it is killed."""

    def end_with(parent: multiprocessing.process.BaseProcess) -> None:
        wait([parent.sentinel])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()

"""This machine's other cores. Threads would only queue for the interpreter."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, Self

from ilc_ops.cores import Cores, Item, Made

# Starting the processes pays from about this much work on.
WORTH_SECONDS = 3.0
# Each holds a batch in memory, and what stays in the main process soon outweighs them.
MOST_WORKERS = 4
_AHEAD = 64  # Items handed out before the first is collected. It bounds what waits in memory.
_KILLED = "A worker process was killed, perhaps for lack of memory."
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Each batch needs what the last one freed, and fresh memory is slow. For polars, then for NumPy.
_KEEP_MEMORY = {
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:5000,muzzy_decay_ms:0",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}


class Workers(Cores):
    """Its processes start when there is first enough for them to do. They never publish."""

    def __init__(self, module: str = "pipelines.incremental.computing") -> None:
        """Each loads `module` as it starts, while the work is still being prepared."""
        self._cores = (
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        )
        self._module, self._owner, self._turn = module, threading.current_thread(), threading.Lock()
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._pool is None:
            return
        try:
            self._pool.shutdown(kill_workers=failure is not None)
        finally:  # A second Ctrl-C must not leave them waiting for work.
            for end in self._lifeline:
                end.close()

    @property
    def count(self) -> int:
        return min(self._cores, MOST_WORKERS) if self._pool else 1

    def expect(self, seconds: float) -> None:
        if (
            self._pool
            or seconds < WORTH_SECONDS
            or self._cores == 1
            or multiprocessing.current_process().daemon
        ):
            return
        # loky does not fork, which polars' threads would not survive, nor run a caller's script again.
        from loky import ProcessPoolExecutor

        with self._turn:
            if self._pool is None:
                self._lifeline = multiprocessing.Pipe(duplex=False)
                self._pool = ProcessPoolExecutor(
                    min(self._cores, MOST_WORKERS),
                    initializer=_begin,
                    initargs=(self._lifeline[0], self._module),
                    env=_KEEP_MEMORY | (_ONE_THREAD if self._cores <= MOST_WORKERS else {}),
                )
                with _ctrl_c_deferred():
                    self._pool.submit(int)

    def map(self, work: Callable[[Item], Made], items: Sequence[Item]) -> Iterator[Made]:
        """It begins at once. A single item stays here, unless another thread has work beside it."""
        if self._pool is None or (len(items) < 2 and threading.current_thread() is self._owner):
            return map(work, items)
        pool = self._pool
        futures = (pool.submit(work, item) for item in items)
        try:
            return _collected(deque(islice(futures, _AHEAD)), futures)
        except BrokenExecutor:
            raise OSError(_KILLED) from None


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Processes that start meanwhile never see it, even before they can ignore it."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would let Ctrl-C through again.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _collected(begun: deque[Future[Made]], rest: Iterator[Future[Made]]) -> Iterator[Made]:
    try:
        while begun:
            made = begun.popleft().result()
            begun.extend(islice(rest, 1))
            yield made
    except BrokenExecutor:
        raise OSError(_KILLED) from None
    finally:
        for future in begun:
            future.cancel()


def _begin(lifeline: Connection, module: str) -> None:
    """Leave Ctrl-C to the run, and end when it does, even if it is killed."""

    def end_with_it() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()
    # loky would take a large batch for a leak, and start another process.
    vars(import_module("loky.process_executor"))["_MAX_MEMORY_LEAK_SIZE"] = sys.maxsize
    gc.set_threshold(50_000, 20, 20)
    import_module(module)
    gc.freeze()

"""Batches of rounds on a Dask cluster. Workers write parts into the shared home, and never publish."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pipelines.incremental.computing import Made, Task, compute
from pipelines.incremental.staleness import CODE_VERSION as _VERSION

_WAIT = 30  # Seconds, for the scheduler and for a first worker.


class ClusterError(OSError):
    """The cluster cannot do the work. It is no one scheme's fault, so the run fails."""


@dataclasses.dataclass
class Cluster:
    """Runs tasks. It connects when it first has some, so a run with nothing new needs no cluster."""

    address: str
    _client: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client is not None:
            self._client.close()

    def __call__(self, tasks: list[Task]) -> Iterator[Made]:
        if not tasks:
            return
        self._client = self._client or self._connect()
        # The scheduler gives a lost worker's tasks to another. Writing a part twice does no harm.
        futures = [self._client.submit(_work, task, _VERSION, pure=False) for task in tasks]
        try:
            yield from map(self._result, futures)
        finally:
            self._client.cancel([future for future in futures if not future.done()])

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise ClusterError("A cluster needs the extra: pip install 'ilc-ops[cluster]'") from None
        try:
            return Client(self.address, timeout=_WAIT, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise ClusterError(f"No Dask scheduler answers at {self.address}: {error}") from None

    def _result(self, future: Any) -> Made:
        while not future.done():
            try:
                future.exception(timeout=min(5, _WAIT))
            except TimeoutError:
                try:
                    self._client.wait_for_workers(1, timeout=_WAIT)
                except TimeoutError:
                    raise ClusterError(f"The cluster at {self.address} has no worker.") from None
        made: Made = future.result()
        return made


def _work(task: Task, version: str) -> Made:
    if version != _VERSION:
        raise ClusterError(f"A worker has ilc-ops {_VERSION}, and this run has {version}.")
    if not Path(task.folder).is_dir():
        raise ClusterError(f"A worker cannot see {task.folder}. Mount the home at the same path on each.")
    return compute(task)

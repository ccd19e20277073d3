"""The event log of the home's own instance: kept open through a run, and pruned."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import sqlalchemy
from dagster._core.storage.dagster_run import FINISHED_STATUSES
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable

from warehouse import files


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Dagster opens, checkpoints and syncs its SQLite files for each statement: half of a short run's time.

    This replaces one private method, which is among the reasons for pinning Dagster's minor version.
    """
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        yield
        return
    connect_anew = storage._connect
    engines: dict[str, sqlalchemy.Engine] = {}
    turn = threading.Lock()

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        with turn:
            if shard not in engines:
                with connect_anew(shard) as first:  # Makes the shard's tables.
                    engines[shard] = sqlalchemy.create_engine(first.engine.url, connect_args={"timeout": 60})
                with engines[shard].connect() as connection:
                    # With a write-ahead log this risks the last events in a power cut, and never the file.
                    connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
            with engines[shard].begin() as connection:
                yield connection

    storage._connect = connect  # type: ignore[method-assign]
    try:
        yield
    finally:
        del storage._connect
        for engine in engines.values():
            engine.dispose()


def prune(instance: dg.DagsterInstance, keep: int) -> None:
    """Keep so many runs, with this one. `delete_run` would leave each one's file, and its checks' results."""
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        return
    for run_id in instance.get_run_ids(dg.RunsFilter(statuses=FINISHED_STATUSES))[keep - 1 :]:
        for suffix in ("-wal", "-shm", ""):
            files.remove(Path(storage.path_for_shard(run_id) + suffix))
        with storage.index_connection() as index:
            storage.delete_events_for_run(index, run_id)
            index.execute(
                AssetCheckExecutionsTable.delete().where(AssetCheckExecutionsTable.c.run_id == run_id)
            )
        instance.run_storage.delete_run(run_id)

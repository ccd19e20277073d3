"""Keeping Dagster's event log open through a run.

Dagster opens its SQLite files anew for each statement, and each close checkpoints and syncs them. That was
over half the time of a run with little to do.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """It replaces one private method, which is among the reasons for pinning Dagster's minor version."""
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

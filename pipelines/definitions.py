"""Dagster's definitions: `for_home` for a team's deployment, and `definitions` for the home in $ILC_HOME."""

import os
from collections.abc import Sequence
from typing import Any

import dagster as dg

from pipelines import settings
from pipelines.orchestration import assets, jobs, resource, triggers
from pipelines.orchestration.names import RESOURCE, Names
from warehouse.home import Home

__all__ = ["definitions", "for_home"]


def for_home(home: str | os.PathLike[str], key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    """A home's assets, job, schedule and sensors. They bring no executor and no IO manager.

    `key_prefix` goes before every asset's key, and with an underscore before every other name.
    """
    prefix = key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix or ()
    return _assemble(Home(home), Names(tuple(filter(None, prefix))))


@dg.definitions
def definitions() -> dg.Definitions:
    own = _assemble(Home(os.environ.get("ILC_HOME", ".")), Names(), jobs.console("INFO"))
    return dg.Definitions.merge(own, dg.Definitions(executor=dg.in_process_executor))


def _assemble(home: Home, names: Names, config: dict[str, Any] | None = None) -> dg.Definitions:
    own, tables = settings.load(home), assets.tables(names)
    return dg.Definitions(
        assets=[assets.observed(names, home), tables, assets.by_round(names)],
        jobs=[jobs.update(names, set(tables.keys), config)],
        schedules=[triggers.nightly(names, own)],
        sensors=triggers.sensors(names, home, own),
        resources={names.of(RESOURCE): resource.for_path(str(home.root))},
    )

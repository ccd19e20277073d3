"""Dagster's definitions: `for_home` for a team's deployment, and `definitions` for the home in $ILC_HOME."""

import logging
import os
from collections.abc import Sequence
from typing import Any

import dagster as dg

from ilc_ops import InputError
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
    place, names = Home(home, check=False), Names(tuple(filter(None, prefix)))
    return _assemble(place, names, {names.of(RESOURCE): resource.for_path(str(place.root))})


@dg.definitions
def definitions() -> dg.Definitions:
    home = Home(os.environ.get("ILC_HOME", "."), check=False)
    own = _assemble(home, Names(), resource.for_own_location(str(home.root)), jobs.console("INFO"))
    return dg.Definitions.merge(own, dg.Definitions(executor=dg.in_process_executor))


def _assemble(
    home: Home, names: Names, resources: dict[str, Any], config: dict[str, Any] | None = None
) -> dg.Definitions:
    """A fault of the home is left to its runs. Raised here, it would stop every schedule and sensor of the
    code location, the one that tells of failures included.
    """
    try:
        home.require()
        settings.load(home)
    except (InputError, OSError) as error:
        logging.getLogger(__name__).warning("%s Until that is put right, the home's runs fail.", error)
    own, tables = settings.salvage(home), assets.tables(names)
    return dg.Definitions(
        assets=[assets.observed(names, home), tables, assets.by_round(names)],
        jobs=[jobs.update(names, set(tables.keys), config)],
        schedules=[triggers.nightly(names, own)],
        sensors=triggers.sensors(names, home, own),
        resources=resources,
    )

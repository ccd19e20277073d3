"""The code location that `ilc ui` serves, for the home in $ILC_HOME."""

import os
from collections.abc import Iterator

import dagster as dg

from pipelines import settings
from pipelines.incremental.building import Build
from pipelines.incremental.session import session
from pipelines.orchestration import jobs
from pipelines.orchestration.event_log import kept_open
from pipelines.orchestration.instance import marked_running
from warehouse.home import Home


@dg.definitions
def definitions() -> dg.Definitions:
    home = Home(os.environ.get("ILC_HOME", "."))

    @dg.resource(
        config_schema={"full": dg.Field(bool, False, description="Rebuild every table from the archive.")},
        description="The home's lock, and the release in the making.",
    )
    def build(context: dg.InitResourceContext) -> Iterator[Build]:
        assert context.instance and context.run
        with (
            session(home, full=context.resource_config["full"]) as made,
            marked_running(home, context.instance, context.run.run_id),
            kept_open(context.instance),
        ):
            yield made

    return dg.Definitions.merge(jobs.assemble(build), jobs.triggers(home, settings.load(home)))

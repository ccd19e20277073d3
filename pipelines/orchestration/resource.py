"""A home as a Dagster resource."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
from pydantic import Field

from pipelines.incremental.building import Build
from pipelines.incremental.session import session
from pipelines.orchestration import instance
from pipelines.orchestration.names import Names
from warehouse.home import Home


class HomeResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """A home of ilc-ops. A step takes its lock, so runs from anywhere wait for each other."""

    path: str
    full: bool = Field(default=False, description="Rebuild every table from the archive.")

    @contextmanager
    def build(self, context: dg.AssetExecutionContext, names: Names) -> Iterator[Build]:
        run_id = context.run.run_id

        def waiting() -> None:
            context.log.info("Waiting for another run in this home to finish.")

        with (
            ExitStack() as at_last,
            session(Home(self.path), full=self.full, waiting=waiting, run_id=run_id) as build,
        ):
            # From here on the session gives notice itself, unless it is killed.
            at_last.callback(context.instance.add_run_tags, run_id, {names.told: "true"})
            with instance.tended(context.instance, build, names, run_id):
                yield build


def for_path(root: str) -> HomeResource:
    """With the folder as its default: a run's configuration replaces all of a resource's values."""

    class IlcHome(HomeResource):
        """A home of ilc-ops."""

        path: str = Field(default=root, description="The home's folder.")

    return IlcHome()

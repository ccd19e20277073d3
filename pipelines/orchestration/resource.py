"""A home as a Dagster resource."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dagster as dg
from pydantic import Field

from pipelines.incremental.building import Build
from pipelines.incremental.session import session
from pipelines.orchestration import instance
from pipelines.orchestration.names import RESOURCE, Names
from warehouse.home import Home


class Rebuild(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Another place for the `full` of the resource `ilc`."""

    full: bool = Field(default=False, description="Rebuild every table from the archive.")


class HomeResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """A home of ilc-ops. A step takes its lock, so runs from anywhere wait for each other."""

    path: str
    full: bool = Field(default=False, description="Rebuild every table from the archive.")

    def rebuilds(self) -> bool:
        return self.full

    @contextmanager
    def build(self, context: dg.AssetExecutionContext, names: Names) -> Iterator[Build]:
        run_id = context.run.run_id

        def waiting() -> None:
            context.log.info("Waiting for another run in this home to finish.")

        with (
            ExitStack() as at_last,
            session(Home(self.path), full=self.rebuilds(), waiting=waiting, run_id=run_id) as build,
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


def for_own_location(root: str) -> dict[str, Any]:
    """`resources.build.config.full` is public there. In a team's deployment that key is left to the team."""

    class IlcHome(HomeResource):
        """A home of ilc-ops."""

        path: str = Field(default=root, description="The home's folder.")
        rebuild: dg.ResourceDependency[Rebuild]

        def rebuilds(self) -> bool:
            return self.full or self.rebuild.full

    rebuild = Rebuild.configure_at_launch()
    return {RESOURCE: IlcHome(rebuild=rebuild), "build": rebuild}

"""The Dagster assets of a home: its inputs, its tables with the release and reports, and its rounds."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from pipelines.incremental.building import Build
from pipelines.incremental.session import EXPECTED, describe, noting_failure
from pipelines.orchestration import inputs, rounds
from pipelines.orchestration.checks import ABOUT_CONTRACT, CHECKS, CONTRACT
from pipelines.orchestration.lineage import INPUTS, NODES, RELEASE, REPORTS, ROUNDS
from pipelines.orchestration.names import RESOURCE, Names
from pipelines.orchestration.recording import Events, Recording
from warehouse.contracts import TABLES
from warehouse.home import Home
from warehouse.manifest import digest

_ABOUT = INPUTS | {
    RELEASE: "ilc.duckdb: every table in one whole release, switched to in one step.",
    REPORTS: "reports/: the front page, and the newest round of each scheme.",
    ROUNDS: "Each round of each scheme. Materialising one computes it again and writes its reports.",
}
# A night, with room for a change of the clocks and for a long run.
_FRESH_FOR = datetime.timedelta(hours=26)


class Builds(Protocol):
    """What the assets ask of their resource."""

    def build(self, context: dg.AssetExecutionContext, names: Names) -> AbstractContextManager[Build]: ...


def _spec(names: Names, name: str) -> dg.AssetSpec:
    node = NODES[name]
    own: dict[str, Any] = {"description": _ABOUT.get(name)}
    if table := TABLES.get(name):
        columns = [
            dg.TableColumn(
                each.name, str(each.dtype), each.meaning, dg.TableColumnConstraints(not each.required)
            )
            for each in table.columns
        ]
        own = {
            "description": f"One row per {table.grain}. {table.description}",
            "kinds": {"polars", "duckdb"},
            "metadata": {"dagster/column_schema": dg.TableSchema(columns), "dagster/table_name": name},
        }
    elif name == RELEASE:
        own |= {"kinds": {"duckdb"}, "freshness_policy": dg.FreshnessPolicy.time_window(_FRESH_FOR)}
    elif name == ROUNDS:
        own |= {"partitions_def": dg.DynamicPartitionsDefinition(name=names.of(ROUNDS)), "skippable": True}
    return dg.AssetSpec(
        names.key(name),
        deps=map(names.key, node.parents),
        group_name=names.of(node.group),
        code_version=node.code_version,
        **own,
    )


def observed(names: Names, home: Home) -> dg.AssetsDefinition:
    def observe(context: dg.AssetExecutionContext) -> Events:
        for name, found in inputs.look(home).items():
            if (key := names.key(name)) in context.selected_asset_keys:
                version = dg.DataVersion(digest(found))
                yield dg.ObserveResult(asset_key=key, metadata={"files": len(found)}, data_version=version)

    specs = [_spec(names, name) for name in INPUTS]
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        declare = dg.multi_observable_source_asset(name=names.of("observe"), specs=specs, can_subset=True)
    declared: dg.AssetsDefinition = declare(observe)
    return declared


def tables(names: Names) -> dg.AssetsDefinition:
    """One step makes them all. So none is recorded before it can be read, under any executor."""
    checks = [(CONTRACT, name, ABOUT_CONTRACT) for name in TABLES]
    checks += [(check.name, check.asset, check.description) for check in CHECKS]

    @dg.multi_asset(
        name=names.of("publish"),
        specs=[_spec(names, name) for name in NODES if name not in (*INPUTS, ROUNDS)],
        check_specs=[
            dg.AssetCheckSpec(name, asset=names.key(asset), description=about)
            for name, asset, about in checks
        ],
        can_subset=True,
        required_resource_keys={names.of(RESOURCE)},
    )
    def publish(context: dg.AssetExecutionContext) -> Events:
        with _building(context, names) as build:
            build.reports = names.key(REPORTS) in context.selected_asset_keys
            yield from Recording(context, names, build).events()

    return publish


def by_round(names: Names) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=names.of("compute_again"),
        specs=[_spec(names, ROUNDS)],
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={names.of(RESOURCE)},
    )
    def compute_again(context: dg.AssetExecutionContext) -> Events:
        asked = list(context.partition_keys)
        with _building(context, names) as build:
            build.again = rounds.named(asked)
            recording = Recording(context, names, build)
            yield from recording.events()
        if left := [key for key in asked if key not in recording.rounds_recorded]:
            told = build.summary.text()
            raise dg.Failure(f"Not in the release, or left without a report: {', '.join(left)}.\n{told}")
        # Each round has had an event with its own version. This key keeps Dagster from adding a second.
        (output,) = context.op_execution_context.selected_output_names
        yield dg.Output(None, output, metadata={SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True})

    return compute_again


@contextmanager
def _building(context: dg.AssetExecutionContext, names: Names) -> Iterator[Build]:
    """A failure that its message explains heads the run's page with that message."""
    home: Builds = getattr(context.resources, names.of(RESOURCE))
    try:
        with home.build(context, names) as build, noting_failure(build):
            yield build
    except EXPECTED as error:
        raise dg.Failure(describe(error), allow_retries=False) from None

"""The Dagster assets: one for each table, then the release and the reports."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from pipelines.incremental import graph
from pipelines.incremental.building import Build
from pipelines.incremental.computing import BrokenContract
from pipelines.incremental.session import EXPECTED, describe, noting_failure, write_reports
from warehouse.contracts import TABLES

_CONTRACT = "contract"
_LISTED = 100  # Lines of a list that go into the UI.

SOURCES = [
    dg.AssetSpec(name, description=description, group_name="inputs")
    for name, description in {
        graph.INBOXES: "The laboratories' files, in schemes/*/inbox.",
        graph.SETTINGS: "Each scheme's scheme.toml, decisions, given values, test items and remarks.",
        graph.FROZEN: "The rounds that `ilc issue` has frozen.",
    }.items()
]


def _spec(stage: graph.Stage, name: str) -> dg.AssetSpec:
    deps = sorted(stage.tables[name])
    table = TABLES.get(name)
    if table is None:
        return dg.AssetSpec(name, deps=deps, group_name="working", description="Kept for later steps only.")
    columns = [
        dg.TableColumn(each.name, str(each.dtype), each.meaning, dg.TableColumnConstraints(not each.required))
        for each in table.columns
    ]
    return dg.AssetSpec(
        name,
        deps=deps,
        description=f"One row per {table.grain}. {table.description}",
        group_name="record" if stage.name in (graph.TAKE_IN, graph.ISSUED) else "statistics",
        kinds={"polars", "parquet"},
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def _stage_assets(stage: graph.Stage) -> dg.AssetsDefinition:
    checked = [name for name in stage.tables if name in TABLES]
    about = "Declared columns and types, no null where required, no NaN, and a unique key."

    @dg.multi_asset(
        name=f"make_{stage.name}",
        op_tags={"dagster/priority": -graph.STAGES.index(stage)},
        specs=[_spec(stage, name) for name in stage.tables],
        check_specs=[
            dg.AssetCheckSpec(_CONTRACT, asset=name, description=about, blocking=True) for name in checked
        ],
        required_resource_keys={"build"},
    )
    def make(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        build: Build = context.resources.build
        with _plainly(build):
            try:
                build.make(stage)
            except BrokenContract as error:
                build.summary.failure = str(error)
                if error.table in checked:
                    yield dg.AssetCheckResult(
                        passed=False, asset_key=error.table, check_name=_CONTRACT, description=error.message
                    )
                raise
        computed = build.rounds_computed(stage)
        for name in stage.tables:
            rows = sum(part.rows for part in build.parts(name))
            # Each part was checked as it was written, and `make` raises at the first that fails.
            passed = dg.AssetCheckResult(passed=True, asset_key=name, check_name=_CONTRACT)
            yield dg.MaterializeResult(
                asset_key=name,
                metadata={"dagster/row_count": rows, "rounds_computed": dg.MetadataValue.json(computed)},
                check_results=[passed] if name in checked else [],
            )

    return make


@dg.asset(
    deps=list(TABLES),
    group_name="published",
    kinds={"duckdb"},
    required_resource_keys={"build"},
    check_specs=[
        dg.AssetCheckSpec("no_input_held", asset="release", description="No finding is an error."),
        dg.AssetCheckSpec("every_scheme_ran", asset="release", description="No scheme kept its last tables."),
    ],
)
def release(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any]]:
    """ilc.duckdb: every table in one whole release, switched to in one step."""
    build: Build = context.resources.build
    with _plainly(build):
        published = build.publish()
    schemes = build.summary.schemes
    troubles = {
        "no_input_held": [f"{scheme.name}: {error}" for scheme in schemes for error in scheme.errors],
        "every_scheme_ran": [f"{scheme.name}: {scheme.problem}" for scheme in schemes if scheme.problem],
    }
    context.log.info(build.summary.text())
    yield dg.MaterializeResult(
        metadata={"release": published.id, "summary": dg.MetadataValue.text(build.summary.text())},
        check_results=[
            dg.AssetCheckResult(
                passed=not found,
                check_name=check,
                metadata={"count": len(found), "first": dg.MetadataValue.json(found[:_LISTED])},
            )
            for check, found in troubles.items()
        ],
    )


@dg.asset(deps=[release], group_name="published", required_resource_keys={"build"})
def reports(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
    """reports/: the front page, and the newest round of each scheme."""
    build: Build = context.resources.build
    with _plainly(build):
        write_reports(build)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(build.home.reports)})


@contextmanager
def _plainly(build: Build) -> Iterator[None]:
    """A failure that its message explains heads the run's page with that message."""
    try:
        with noting_failure(build):
            yield
    except EXPECTED as error:
        raise dg.Failure(describe(error), allow_retries=False) from None


ASSETS = [*map(_stage_assets, graph.STAGES), release, reports]

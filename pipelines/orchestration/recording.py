"""A run as Dagster's events. Nothing is recorded until it is published.

A release is whole, so whatever is selected, every table is brought up to date. One that was not selected
is recorded too if it has changed: the UI would otherwise show rows that no client can read any more.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dagster as dg
import polars as pl
from dagster._core.definitions import data_version as versioning

from pipelines.incremental import graph
from pipelines.incremental.building import Build
from pipelines.incremental.computing import BrokenContract
from pipelines.incremental.session import write_reports
from pipelines.orchestration import inputs, metadata, rounds
from pipelines.orchestration.checks import CHECKS, CONTRACT
from pipelines.orchestration.lineage import NODES, RELEASE, REPORTS, ROUNDS
from pipelines.orchestration.names import Names
from warehouse import publishing
from warehouse.contracts import TABLES
from warehouse.manifest import digest
from warehouse.release import Release

Events = Iterator[Any]
_LISTED = 100  # Lines of a list that go into the UI.


class Recording:
    def __init__(self, context: dg.AssetExecutionContext, names: Names, build: Build) -> None:
        self.context, self.names, self.build = context, names, build
        self.versions: dict[str, str] = {}
        self.rounds_recorded: list[str] = []
        others = {names.key(name) for name in (*TABLES, RELEASE, REPORTS)} - context.selected_asset_keys
        last = context.instance.get_latest_materialization_events(others) if others else {}
        runs = list({entry.run_id for entry in last.values() if entry})
        # One whose run has been pruned is recorded anew.
        kept = context.instance.get_run_ids(dg.RunsFilter(run_ids=runs)) if runs else []
        self._last = {key: entry for key, entry in last.items() if entry and entry.run_id in kept}
        self._recorded_aside: set[dg.AssetKey] = set()

    def events(self) -> Events:
        """Observe the inputs, publish, write the reports, and tell of each."""
        # Before they are read, so that a file that arrives during the run shows as new.
        for name, found in inputs.look(self.build.home).items():
            self.versions[name] = digest(found)
            yield from self._aside(inputs.observation(self.names, name, found))
        try:
            for stage in graph.STAGES:
                self.build.make(stage)
                if computed := self.build.rounds_computed(stage):
                    self.context.log.info(f"{stage.name}: {sum(map(len, computed.values()))} computed.")
            release = self.build.publish()
        except BrokenContract as error:
            self.build.summary.failure = str(error)
            if error.table in TABLES:
                yield self._check(error.table, CONTRACT, [error.message], severe=True)
            raise
        if lag := publishing.lag(release):
            self.context.log.warning(f"{lag} Until then no table is recorded.")
            write_reports(self.build)
            return
        findings = release.scan("findings").collect()
        yield from self._tables(release, findings)
        write_reports(self.build)
        if self.build.reports:
            where = {"path": dg.MetadataValue.path(self.build.home.reports / "index.html")}
            yield from self._asset(REPORTS, self.versions[RELEASE], lambda: where)
        yield from self._rounds(release, findings)
        self.context.log.info(self.build.summary.text())

    def _tables(self, release: Release, findings: pl.DataFrame) -> Events:
        selected = self.context.selected_asset_check_keys
        for name in filter(TABLES.__contains__, NODES):
            version = digest([part.sha256 for part in release.parts(name)])
            yield from self._asset(name, version, partial(metadata.of_table, self.build, release, name))
            # Each part was checked as it was written, and the first to fail ends the run.
            key = self.names.key(name)
            if key in self._recorded_aside or dg.AssetCheckKey(key, CONTRACT) in selected:
                yield self._check(name, CONTRACT, [], severe=True)
        summary = self.build.summary
        yield from self._asset(
            RELEASE, release.manifest.source, partial(metadata.of_release, summary, release)
        )
        for check in CHECKS:
            yield self._check(check.asset, check.name, check.troubles(release, findings), check.severe)

    def _rounds(self, release: Release, findings: pl.DataFrame) -> Events:
        """Those that were asked for, and those that this instance has not seen as they are now."""
        instance, key, kind = self.context.instance, self.names.key(ROUNDS), self.names.of(ROUNDS)
        now = {partition.key: partition for partition in rounds.partitions(release, findings)}
        known = set(instance.get_dynamic_partitions(kind))
        if new := [name for name in now if name not in known]:
            instance.add_dynamic_partitions(kind, new)
        for name in known - now.keys():
            instance.delete_dynamic_partition(kind, name)
        last = instance.event_log_storage.get_latest_tags_by_partition(
            key, dg.DagsterEventType.ASSET_MATERIALIZATION, [versioning.DATA_VERSION_TAG]
        )
        for name, partition in now.items():
            asked = partition.round in self.build.again.get(partition.scheme, ())
            if (
                asked
                or partition.version not in last.get(name, {}).values()
                or self._newly_reported(release, partition)
            ):
                about = rounds.metadata(release, partition)
                # A round that was asked for is done only with its report, and from its settings of today.
                if asked and (isinstance(about["report"], str) or partition.scheme in release.problems):
                    continue
                self.rounds_recorded.append(name)
                tags = self._tags(ROUNDS, partition.version) | self._pointers(ROUNDS)
                yield dg.AssetMaterialization(key, None, about, name, tags)

    def _newly_reported(self, release: Release, partition: rounds.Partition) -> bool:
        """The newest round may get its report in a later run than its rows."""
        if not self.build.reports or partition.round != release.rounds(partition.scheme)[-1]:
            return False
        own = dg.AssetRecordsFilter(self.names.key(ROUNDS), asset_partitions=[partition.key])
        records = self.context.instance.fetch_materializations(own, limit=1).records
        last = records[0].asset_materialization if records else None
        if last and isinstance(last.metadata.get("report"), dg.PathMetadataValue):
            return False
        return not isinstance(rounds.metadata(release, partition)["report"], str)

    def _asset(self, name: str, version: str, about: Callable[[], dict[str, Any]]) -> Events:
        key = self.names.key(name)
        self.versions[name] = version
        if key in self.context.selected_asset_keys:
            yield dg.MaterializeResult(asset_key=key, metadata=about(), data_version=dg.DataVersion(version))
            return
        tags, entry = self._tags(name, version), self._last.get(key)
        before = entry.asset_materialization.tags if entry and entry.asset_materialization else None
        if not tags.items() <= (before or {}).items():
            yield from self._aside(
                dg.AssetMaterialization(key, metadata=about(), tags=tags | self._pointers(name))
            )

    def _aside(self, event: dg.AssetMaterialization | dg.AssetObservation) -> Events:
        """An event that is no output. Dagster read the asset's version before the step, and must again."""
        yield event
        self._recorded_aside.add(event.asset_key)
        self.context.get_step_execution_context().wipe_input_asset_version_info(event.asset_key)

    def _tags(self, name: str, version: str) -> dict[str, str]:
        """The versions that Dagster notes for an output by itself."""
        node = NODES[name]
        return {
            versioning.DATA_VERSION_TAG: version,
            versioning.DATA_VERSION_IS_USER_PROVIDED_TAG: "true",
            versioning.CODE_VERSION_TAG: str(node.code_version),
            **{
                versioning.get_input_data_version_tag(self.names.key(parent)): self.versions[parent]
                for parent in node.parents
            },
        }

    def _pointers(self, name: str) -> dict[str, str]:
        """The parents' latest events. Without them Dagster takes each parent for a new dependency."""
        latest = self.context.get_step_execution_context().maybe_fetch_and_get_input_asset_version_info
        found = {key: latest(key) for key in map(self.names.key, NODES[name].parents)}
        return {
            versioning.get_input_event_pointer_tag(key): str(event.storage_id)
            for key, event in found.items()
            if event
        }

    def _check(
        self, asset: str, name: str, troubles: list[str], severe: bool
    ) -> dg.AssetCheckResult | dg.AssetCheckEvaluation:
        key = self.names.key(asset)
        selected = dg.AssetCheckKey(key, name) in self.context.selected_asset_check_keys
        about: dict[str, Any] = {"count": len(troubles), "first": dg.MetadataValue.json(troubles[:_LISTED])}
        return (dg.AssetCheckResult if selected else dg.AssetCheckEvaluation)(
            asset_key=key,
            check_name=name,
            passed=not troubles,
            severity=dg.AssetCheckSeverity.ERROR if severe else dg.AssetCheckSeverity.WARN,
            description=troubles[0] if troubles else None,
            metadata={} if name == CONTRACT else about,
        )

"""The home's Dagster instance, which `ilc run` writes to and `ilc ui` shows."""

import atexit
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import dagster as dg

from pipelines import settings
from pipelines.incremental.building import Build
from pipelines.orchestration import assets, event_log, jobs
from pipelines.orchestration.lineage import RELEASE, REPORTS
from pipelines.orchestration.names import JOB, RESOURCE, Names
from warehouse import files
from warehouse.home import Home

# Runs wait on the home's lock: in Dagster's queue, one that was killed would keep its place for ever.
# Compute logs would take over the terminal, and no step prints.
_SETTINGS = b"""\
telemetry:
  enabled: false
nux:
  enabled: false
run_coordinator:
  module: dagster.core.run_coordinator
  class: DefaultRunCoordinator
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
retention:
  sensor:
    purge_after_days:
      skipped: 1
"""


def plain_path(folder: Path) -> str:
    """Dagster reads a path as a glob and as a URL. One that it would misread gets a link for the while."""
    if not re.search(r"[?*\[%]", str(folder)):
        return str(folder)
    aside = tempfile.mkdtemp(prefix="ilc-")
    atexit.register(shutil.rmtree, aside, ignore_errors=True)
    link = Path(aside, "dagster")
    link.symlink_to(folder)
    return str(link)


def open_instance(home: Home) -> dg.DagsterInstance:
    """It is made on first use, which needs the home's lock."""
    if not (home.dagster / "dagster.yaml").exists():
        # Aside, because Dagster cannot open the databases that a killed first start would leave.
        files.remove(home.dagster)
        with files.staged(home.dagster) as draft:
            draft.mkdir()
            (draft / "dagster.yaml").write_bytes(_SETTINGS)
            with dg.DagsterInstance.from_config(plain_path(draft)) as made:
                made.get_runs_count()
                made.all_instigator_state()
                made.all_asset_keys()
    return dg.DagsterInstance.from_config(plain_path(home.dagster))


@contextmanager
def tended(instance: dg.DagsterInstance, build: Build, names: Names, run_id: str) -> Iterator[None]:
    """Look after the home's own instance during a run. A team's is theirs to look after."""
    if instance.is_ephemeral or Path(instance.root_directory).resolve() != build.home.dagster.resolve():
        yield
        return
    with event_log.kept_open(instance):
        dead = instance.get_run_by_id(build.dead_run) if build.dead_run and build.dead_run != run_id else None
        if dead and not dead.is_finished:
            instance.add_run_tags(dead.run_id, {names.told: "true"})
            instance.report_run_failed(dead, "The run's process ended before the run did.")
        event_log.prune(instance, settings.load(build.home).run.keep_logs)
        yield


@dataclass
class _Underway:
    """In the resource's place, where the run has begun before Dagster has."""

    made: Build

    def build(self, *_: object) -> AbstractContextManager[Build]:
        return nullcontext(self.made)


def materialise(build: Build, run_id: str) -> None:
    """Run the job in this process. No table is selected, so only those that changed cost an event."""
    names = Names()
    tables = assets.tables(names)
    keys = {names.key(name) for name in ([RELEASE, REPORTS] if build.reports else [RELEASE])}
    resources = {RESOURCE: _Underway(build), "io_manager": dg.mem_io_manager}
    job = dg.Definitions([tables], jobs=[jobs.update(names, keys)], resources=resources).resolve_job_def(JOB)
    with open_instance(build.home) as instance, tended(instance, build, names, run_id):
        job.execute_in_process(
            run_config=jobs.console("CRITICAL"),
            instance=instance,
            run_id=run_id,
            tags={"ilc/command": "ilc run --full" if build.full else "ilc run"},
        )

"""The home's Dagster instance, which `ilc run` writes to and `ilc ui` shows."""

import atexit
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg

from pipelines.incremental.building import Build
from pipelines.orchestration import jobs
from pipelines.orchestration.event_log import kept_open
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
def marked_running(home: Home, instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Note which run holds the lock. If the last to hold it never let go, it died: the UI should say so."""
    marker = home.dagster / "running"
    dead = instance.get_run_by_id(marker.read_text(errors="replace")) if marker.exists() else None
    if dead and not dead.is_finished:
        instance.report_run_failed(dead, "The run's process ended before the run did.")
    files.write_bytes(marker, run_id.encode())
    try:
        yield
    finally:
        with suppress(OSError):
            files.remove(marker)


def materialise(build: Build) -> None:
    """Run the job in this process."""
    job = jobs.assemble(build, build.reports).resolve_job_def(jobs.JOB)
    run_id = str(uuid.uuid4())
    with (
        open_instance(build.home) as instance,
        marked_running(build.home, instance, run_id),
        kept_open(instance),
    ):
        job.execute_in_process(
            run_config=jobs.console("CRITICAL"),
            instance=instance,
            run_id=run_id,
            tags={"ilc/command": "ilc run --full" if build.full else "ilc run"},
        )

"""The one job, and the schedule and sensor that launch it."""

import os
from collections.abc import Iterator

import dagster as dg

from pipelines.incremental.building import Build
from pipelines.orchestration.assets import ASSETS, SOURCES
from pipelines.settings import HomeSettings
from warehouse.home import Home
from warehouse.manifest import digest

JOB = "update"


def console(level: str) -> dict[str, object]:
    """Run configuration for how much is printed. The UI has every event regardless."""
    return {"loggers": {"console": {"config": {"log_level": level}}}}


def assemble(build: Build | dg.ResourceDefinition, reports: bool = True) -> dg.Definitions:
    """Every asset of one run shares its `Build`, so they run in one process."""
    everything = dg.AssetSelection.all()
    job = dg.define_asset_job(
        JOB,
        everything if reports else everything - dg.AssetSelection.assets("reports"),
        description="Takes in the inboxes, computes what changed, and publishes.",
        config=console("INFO"),
    )
    return dg.Definitions(
        assets=[*SOURCES, *ASSETS],
        jobs=[job],
        resources={"build": build, "io_manager": dg.mem_io_manager},
        executor=dg.in_process_executor,
    )


def triggers(home: Home, settings: HomeSettings) -> dg.Definitions:
    hour, minute = map(int, settings.schedule.time.split(":"))
    nightly = dg.ScheduleDefinition(
        name="nightly",
        job_name=JOB,
        description="Set its time and zone under [schedule] in ilc.toml.",
        cron_schedule=f"{minute} {hour} * * *",
        execution_timezone=settings.schedule.zone,
        default_status=dg.DefaultScheduleStatus["RUNNING" if settings.schedule.enabled else "STOPPED"],
    )

    @dg.sensor(
        job_name=JOB,
        minimum_interval_seconds=settings.sensor.seconds,
        default_status=dg.DefaultSensorStatus["RUNNING" if settings.sensor.enabled else "STOPPED"],
    )
    def inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Launches a run when the files under schemes/ have changed, and then stopped changing."""
        seen, _, launched = (context.cursor or "").partition(" ")
        now = digest(sorted(_stamps(home)))
        ready = now == seen and now != launched
        context.update_cursor(f"{now} {now if ready else launched}")
        if ready:
            return dg.RunRequest()
        return dg.SkipReason("Nothing has changed." if now == launched else "Files may still be arriving.")

    return dg.Definitions(schedules=[nightly], sensors=[inbox])


def _stamps(home: Home) -> Iterator[tuple[bytes, int, int]]:
    for scheme in home.scheme_names():
        # An inbox is often a link to a shared folder.
        for top in (home.schemes / scheme, home.inbox(scheme)):
            for folder, _, names in os.walk(top):
                for name in names:
                    path = top / folder / name
                    try:
                        stat = path.stat()
                    except OSError:
                        continue
                    yield os.fsencode(path), stat.st_size, stat.st_mtime_ns

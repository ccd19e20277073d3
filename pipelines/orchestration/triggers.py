"""What goes on unattended: the nightly schedule, and the sensors for inputs and for failures."""

import datetime

import dagster as dg

from pipelines.incremental import graph, notices
from pipelines.orchestration import inputs
from pipelines.orchestration.lineage import INPUTS, NODES
from pipelines.orchestration.names import JOB, Names
from pipelines.settings import HomeSettings
from warehouse.home import Home
from warehouse.manifest import digest


def nightly(names: Names, settings: HomeSettings) -> dg.ScheduleDefinition:
    hour, minute = map(int, settings.schedule.time.split(":"))
    return dg.ScheduleDefinition(
        name=names.of("nightly"),
        job_name=names.of(JOB),
        description="Set its time and zone under [schedule] in ilc.toml.",
        cron_schedule=f"{minute} {hour} * * *",
        execution_timezone=settings.schedule.zone,
        default_status=dg.DefaultScheduleStatus["RUNNING" if settings.schedule.enabled else "STOPPED"],
    )


def sensors(names: Names, home: Home, settings: HomeSettings) -> list[dg.SensorDefinition]:
    @dg.sensor(
        name=names.of("inbox"),
        job_name=names.of(JOB),
        minimum_interval_seconds=settings.sensor.seconds,
        default_status=dg.DefaultSensorStatus["RUNNING" if settings.sensor.enabled else "STOPPED"],
    )
    def inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Launches a run when the files under schemes/ have changed, and then stopped changing."""
        seen, _, launched = (context.cursor or "").partition(" ")
        found = inputs.look(home)
        now = digest(found[graph.INBOXES], found[graph.SETTINGS])
        ready = now == seen and now != launched
        context.update_cursor(f"{now} {now if ready else launched}")
        if ready:
            return dg.RunRequest()
        return dg.SkipReason("Nothing has changed." if now == launched else "Files may still be arriving.")

    @dg.sensor(
        name=names.of("observe_inputs"),
        minimum_interval_seconds=settings.sensor.seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def observe_inputs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Notes each change of the inputs, so that the UI shows what is stale. It launches nothing."""
        changed = []
        for name, found in inputs.look(home).items():
            event = inputs.observation(names, name, found)
            last = context.instance.fetch_observations(event.asset_key, limit=1).records
            if not (last and last[0].asset_observation and last[0].asset_observation.tags == event.tags):
                changed.append(event)
        return dg.SensorResult(asset_events=list(changed))

    ours = {names.key(name) for name in NODES if name not in INPUTS}

    @dg.run_failure_sensor(
        name=names.of("notify_of_failure"),
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def notify_of_failure(context: dg.RunFailureSensorContext) -> None:
        """Gives the notice that a run could not give itself, because it was killed or never started."""
        run = context.dagster_run
        left = notices.left_running(home)
        if not (left and left.run_id == run.run_id):
            planned = context.instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED)
            keys = {entry.dagster_event.asset_key for entry in planned if entry.dagster_event}
            if names.told in run.tags or not (run.job_name == names.of(JOB) or keys & ours):
                return
        record = context.instance.get_run_record_by_id(run.run_id)
        began = record.create_timestamp if record else datetime.datetime.now(datetime.UTC)
        failures = (event.step_failure_data for event in context.get_step_failure_events())
        causes = [each.error.message for each in failures if each.error]
        cause = " ".join(str(causes[0] if causes else context.failure_event.message).split())
        for trouble in notices.tell_for_dead(home, settings.notify, run.run_id, began, cause):
            context.log.error(trouble)

    return [inbox, observe_inputs, notify_of_failure]

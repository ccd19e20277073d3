"""A run from Python, as `ilc run` makes it."""

import datetime
import uuid
from collections.abc import Callable
from contextlib import suppress

from ilc_ops import InputError
from ilc_ops.cores import Progress
from pipelines import settings
from pipelines.incremental import notices
from pipelines.incremental.session import EXPECTED, noting_failure, session, write_reports
from warehouse.home import Home
from warehouse.summary import Summary


def run(
    home: Home,
    full: bool = False,
    reports: bool = True,
    *,
    cluster: str | None = None,
    progress: Progress | None = None,
    waiting: Callable[[], None] | None = None,
) -> Summary:
    """Materialise the Dagster assets, so that the run shows in the UI. A failure is in the summary."""
    run_id = str(uuid.uuid4())
    try:
        settings.load(home)
    except InputError as error:
        # No session can begin, so none would give the notice.
        with suppress(InputError, OSError):
            began = datetime.datetime.now(datetime.UTC)
            notices.tell_for_dead(home, settings.Notify(), run_id, began, str(error))
        raise
    with session(home, full=full, reports=reports, cluster=cluster, waiting=waiting, run_id=run_id) as build:
        build.progress = progress or build.progress
        build.progress("Starting", 0)
        # Dagster has an error of its own for Ctrl-C, which is no Exception either.
        with suppress(BaseException), noting_failure(build):
            from pipelines.orchestration import instance

            instance.materialise(build, run_id)
    return build.summary


def run_plain(home: Home, full: bool = False, reports: bool = True, *, cluster: str | None = None) -> Summary:
    """The same stages without Dagster's bookkeeping. A defect raises, where `run` would log it."""
    with (
        session(home, full=full, reports=reports, cluster=cluster) as build,
        suppress(*EXPECTED),
        noting_failure(build),
    ):
        build.publish()
        write_reports(build)
    return build.summary

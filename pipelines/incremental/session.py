"""What surrounds the stages of every run: the lock before, and pruning, the summary and its notice after."""

import datetime
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from ilc_ops import InputError
from pipelines import settings
from pipelines.incremental import notices
from pipelines.incremental.building import Build
from pipelines.incremental.computing import BrokenContract
from pipelines.incremental.staleness import Runner
from pipelines.incremental.workers import Workers
from warehouse import publishing, summary
from warehouse.home import Home

# Failures whose message says all. Any other is a defect, and its traceback is in the run's log.
EXPECTED = (InputError, OSError, BrokenContract)


@contextmanager
def session(
    home: Home,
    *,
    full: bool = False,
    reports: bool = True,
    cluster: str | None = None,
    waiting: Callable[[], None] | None = None,
    run_id: str | None = None,
) -> Iterator[Build]:
    """The home's one run. A failure inside it ends in the summary too."""
    own = settings.load(home)
    with home.lock(waiting), ExitStack() as stack:
        runner: Runner | None = None
        if address := cluster or own.run.cluster:
            from pipelines.incremental.cluster import Cluster

            runner = stack.enter_context(Cluster(address))
        build = Build(home, full, reports, own.run.keep_releases, stack.enter_context(Workers()), runner)
        if dead := notices.left_running(home):
            build.summary.notes.append(dead.obituary())
            build.dead_run = dead.run_id
        notices.mark(home, notices.Running(build.summary.started_at, build.summary.release, run_id))
        try:
            with noting_failure(build):
                yield build
        finally:
            _finish(build, own.notify)
            notices.mark(home, None)


@contextmanager
def noting_failure(build: Build) -> Iterator[None]:
    """Put the first error into the summary, and let it go on."""
    try:
        yield
    except GeneratorExit:
        raise
    except BaseException as error:
        build.summary.failure = build.summary.failure or describe(error)
        raise


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if not isinstance(error, Exception):
        return "It was interrupted."
    if isinstance(error, EXPECTED):
        return str(error)
    return f"{type(error).__name__}: {error} (`ilc ui` shows the run's log.)"


def write_reports(build: Build) -> None:
    """The front page tells of this run, so the summary is saved first."""
    if build.reports:
        from pipelines.incremental import reporting

        build.progress("Writing reports", (1 + 2 * build.tables_share) / 3)
        build.summary.finished_at = datetime.datetime.now(datetime.UTC)
        summary.save(build.home, build.summary)
        build.summary.notes += reporting.refresh(build.home, build.again, build.workers)


def _finish(build: Build, notify: settings.Notify) -> None:
    """Nothing here can undo a release, so what goes wrong is only noted."""
    done = build.summary
    done.finished_at = datetime.datetime.now(datetime.UTC)
    if done.failure and build.release:
        done.notes.append(f"The tables are up to date, but the rest of the run failed. {done.failure}")
        done.failure = None
    # After a failure too: its unused parts may be what fills the disk.
    if current := build.release or build.previous:
        try:
            publishing.prune(current, build.keep_releases)
        except OSError as error:
            done.notes.append(f"Old releases were not pruned. {describe(error)}")
    if done.failure:
        with suppress(Exception):
            write_reports(build)
    notices.notify(build.home, done, notify)
    try:
        summary.save(build.home, done)
    except OSError as error:
        done.notes.append(f"This summary was not saved. {describe(error)}")

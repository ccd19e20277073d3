"""Telling the coordinator how a run ended, also when it could not do so itself."""

import datetime
import subprocess
from contextlib import ExitStack, suppress

import msgspec

from ilc_ops import InputError
from pipelines import settings
from warehouse import files, release, summary
from warehouse.home import Home
from warehouse.summary import Summary

_MARK = "running"


class Running(msgspec.Struct, frozen=True):
    """A run's mark in the store. Whoever gets the lock and finds one knows that its run died."""

    started_at: datetime.datetime
    release: int | None
    run_id: str | None

    def obituary(self) -> str:
        began = f"{self.started_at:%Y-%m-%d %H:%M} UTC"
        return f"The run of {began} died before it finished: it was killed, or the machine stopped."


def left_running(home: Home) -> Running | None:
    try:
        return msgspec.json.decode((home.store / _MARK).read_bytes(), type=Running)
    except (OSError, ValueError):
        return None


def mark(home: Home, running: Running | None) -> None:
    """Set or clear the mark, under the lock. A disk that is too full for it will be told of anyway."""
    with suppress(OSError):
        if running:
            (home.store / _MARK).write_bytes(msgspec.json.encode(running))
            files.sync(home.store / _MARK)
        else:
            files.remove(home.store / _MARK)


def notify(home: Home, done: Summary, how: settings.Notify) -> None:
    """Call notify.command, if there is one. What goes wrong is noted in the summary."""
    if how.command and (trouble := _call(home, done, how)):
        done.notes.append(f"notify.command, {how.command[0]}, {trouble}")


def tell_for_dead(
    home: Home, how: settings.Notify, run_id: str, began: datetime.datetime, cause: str
) -> list[str]:
    """The notice, summary and front page of a run that left none. Returns what went wrong with them.

    `how` serves if ilc.toml is so broken that it gives no command.
    """
    from pipelines.incremental import reporting

    def busy() -> None:
        raise BlockingIOError

    try:
        how = settings.load(home).notify
    except InputError:
        how = left_of_it if (left_of_it := settings.salvage(home).notify).command else how
    done = Summary(began, datetime.datetime.now(datetime.UTC), failure=cause)
    current = None
    with suppress(InputError, OSError):
        current = release.current(home)
    done.release = current.id if current else None
    with ExitStack() as stack:
        try:
            stack.enter_context(home.lock(busy))
        except (InputError, OSError):
            # A later run is under way, and the summary and the front page are its to write.
            notify(home, done, how)
            return done.notes
        left, last = left_running(home), summary.last(home)
        own = left if left and left.run_id == run_id else None
        if own:
            done.failure, done.published = f"{own.obituary()} {cause}", own.release != done.release
        notify(home, done, how)
        if own and not done.notes:
            mark(home, None)  # If nobody heard, the next run says it again.
        if own or not last or last.started_at < began:
            summary.save(home, done)
            reporting.write_front_page(home, current)
    return done.notes


def _call(home: Home, done: Summary, how: settings.Notify) -> str | None:
    told = done.json() if how.json else done.text().encode()
    try:
        called = subprocess.run(
            how.command,
            input=told + b"\n",
            cwd=home.root,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=how.seconds,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return f"was stopped after {how.seconds} s."
    except (OSError, ValueError) as error:
        return f"could not be started. {error}"
    said = called.stderr.decode(errors="replace").strip()[-300:]
    return f"exited with status {called.returncode}. {said}".strip() if called.returncode else None

"""Signs of life on standard error, during long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pipelines.cli.common import say
from pipelines.cli.output import shown


def say_waiting() -> None:
    say("Waiting for a run in this home to finish.")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar, on a terminal only. Tell it what is being done, and the share that is over."""
    if not sys.stderr.isatty():
        yield lambda _doing, _share: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1.001)  # Never quite full, so that the clock goes on.
        yield lambda doing, share: bar.update(task, description=shown(doing), completed=share)

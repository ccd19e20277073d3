"""Checking every stored file against its checksum."""

from collections.abc import Callable, Iterator

from ilc_ops import InputError
from warehouse import files, issuing, publishing, record, release
from warehouse.home import Home
from warehouse.release import CATALOG, Release

REBUILD = "`ilc run --full` rebuilds it."


def verify(home: Home, progress: Callable[[str, float], None] = lambda _doing, _share: None) -> list[str]:
    """What is damaged or missing, a sentence each. Hold the home's lock, or a run may prune meanwhile."""
    progress("The archive and ledger", 0)
    problems = list(record.verify(home))
    progress("Issued rounds", 0.4)
    problems += issuing.verify(home)
    try:
        if current := release.current(home):
            problems += _in_release(current, lambda share: progress("The current release", 0.5 + share / 2))
    except InputError as error:
        problems.append(str(error))
    return [problem.replace(f"{home.root}/", "") for problem in problems]


def _in_release(current: Release, progress: Callable[[float], None]) -> Iterator[str]:
    home = current.home
    parts = list(dict.fromkeys(current.manifest.all_parts()))
    for done, part in enumerate(parts):
        progress(done / len(parts))
        path = home.tables / part.path
        if not path.is_file():
            yield f"{path} is missing. {REBUILD}"
        elif files.sha256(path) != part.sha256:
            yield f"{path} is damaged. {REBUILD}"
    if not publishing.catalog_is_intact(current):
        yield f"{current.folder / CATALOG} is missing or has been changed. `ilc run` rebuilds it."
    elif not publishing.is_served(current):
        yield f"{home.catalog} is missing, or is not the current release. `ilc run` puts it back."

"""What the coordinator says of a file: that it is withdrawn, or when it truly came."""

import datetime
import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ilc_ops import InputError, intake
from ilc_ops.errors import nearest
from ilc_ops.model.names import counted, natural
from ilc_ops.settings.scheme import Scheme
from warehouse.home import Home
from warehouse.record.inbox import listing, path_name
from warehouse.record.ledger import Ledger, Received, Seen, Withdrawn, now
from warehouse.record.lineage import File
from warehouse.record.replay import take_in

_NOON = datetime.time(12)  # Stands for a day, as it is the same day in UTC nearly everywhere.


@dataclass(frozen=True)
class Withdrawal:
    """`versions` is 0 if the file had been withdrawn before."""

    scheme: str
    path: str
    versions: int
    rounds: list[str]


def withdraw(home: Home, file: str, reason: str) -> Withdrawal:
    """Enter the withdrawal of every version of a file in the ledger. The next run publishes it."""
    with home.lock():
        scheme, path, named = _submission(home, file)
        name = scheme.name
        versions = [version for each in named if not each.withdrawn for version in each.versions]
        if versions:
            Ledger(home, name).append([Withdrawn(path, reason)])
        rounds = {part.round for version in versions for part in version.summary.parts}
        return Withdrawal(name, path, len(versions), sorted(rounds, key=natural))


@dataclass(frozen=True)
class Receipt:
    """`version` is the one dated, of so many `versions`. `before` is when it was taken to have come."""

    scheme: str
    path: str
    version: int
    versions: int
    before: datetime.datetime


def receive(
    home: Home, file: str, when: datetime.date, version: int | None = None, reason: str | None = None
) -> Receipt:
    """Enter in the ledger the day or the time at which a file came: its latest version, by default."""
    with home.lock():
        scheme, path, named = _submission(home, file)
        versions = named[-1].versions
        version = version or len(versions)
        if version > len(versions):
            raise InputError(f"{path} has {counted(len(versions), 'version')}, so no version {version}.")
        timed = isinstance(when, datetime.datetime)
        moment = when if isinstance(when, datetime.datetime) else datetime.datetime.combine(when, _NOON)
        if not moment.tzinfo:
            moment = moment.replace(tzinfo=scheme.zone) if scheme.zone else moment.astimezone()
        if moment > now() if timed else when > now().astimezone(scheme.zone).date():
            raise InputError(f"{when} is still to come, so {path} cannot have been received then.")
        dated, ledger = versions[version - 1], Ledger(home, scheme.name)
        fact = Received(path, dated.sha256, moment, not timed, reason)
        if list(ledger.entries[-1].facts) != [fact]:
            ledger.append([fact])
        return Receipt(scheme.name, path, version, len(versions), dated.received_at)


def _submission(home: Home, file: str) -> tuple[Scheme, str, list[File]]:
    """The scheme, path and files that a user means. The inbox is taken in, so a new file or edit counts."""
    name, path = _find(home, file)
    scheme = intake.load_scheme(home.scheme_folder(name), name)
    if named := take_in(home, scheme).lineage.files_named(path):
        return scheme, path, named
    raise InputError(f"{path} is not among the submissions of {name}.")


def _find(home: Home, file: str) -> tuple[str, str]:
    """The scheme and the path under its inbox that a user means: by a path to it, or by how that ends."""
    given = PurePosixPath(path_name(Path(file).as_posix()))
    # Only the folder is resolved: a link in an inbox is a submission under its own name.
    full = [(base / file).parent.resolve() / Path(file).name for base in (Path.cwd(), home.root)]
    exact, by_path, by_end, known = [], [], [], []
    for name in home.scheme_names():
        inbox = home.inbox(name).resolve()
        facts = (fact for entry in Ledger(home, name).entries for fact in entry.facts)
        paths = {fact.path for fact in facts if isinstance(fact, Seen)} | listing(inbox).keys()
        known += sorted(paths)
        for place in (place for place in full if place.is_relative_to(inbox)):
            path = path_name(place.relative_to(inbox).as_posix())
            exact += [(name, path)] if path in paths or place.is_file() else []
        if str(given) in paths or (not given.is_absolute() and os.path.isfile(inbox / file)):  # noqa: PTH113
            by_path.append((name, str(given)))
        by_end += [(name, path) for path in sorted(paths) if f"/{name}/inbox/{path}".endswith(f"/{given}")]
    found = exact[:1] or by_path or by_end
    if not found:
        hint = nearest(file, known) if len(known) <= 20 else "The table `submissions` lists them."
        raise InputError(f"No scheme has received a file '{file}'. {hint}")
    if len(found) > 1:
        choices = ", ".join(f"schemes/{name}/inbox/{path}" for name, path in found[:10])
        raise InputError(f"'{file}' could be any of {len(found)} files. Name one in full: {choices}.")
    return found[0]

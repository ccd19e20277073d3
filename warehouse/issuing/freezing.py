"""Making an issue from the current release."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import polars as pl

from ilc_ops import InputError, __version__, intake
from ilc_ops.errors import nearest
from ilc_ops.model import findings
from ilc_ops.settings.history import CHARTED_ROUNDS
from ilc_ops.settings.scheme import SIDE_TABLES, Scheme
from ilc_ops.step import METHODS_VERSION, OnDemand
from warehouse import files, record
from warehouse.contracts import TABLES
from warehouse.files import sweep
from warehouse.home import Home
from warehouse.issuing import changes, frozen, history
from warehouse.manifest import WHOLE_SCHEME
from warehouse.record import ledger
from warehouse.release import Release, required

_ABOUT_ISSUES = ("issues", "issued_scores", "issue_differences")
_WITH_EARLIER_ROUNDS = ("rounds", "lab_trends")  # A laboratory's report charts its history.
_SHOWN = 5


class AlreadyIssued(InputError):
    """The call asks for the version that exists. Its reports may still be wanting."""

    def __init__(self, message: str, issue: frozen.Issue) -> None:
        super().__init__(message)
        self.issue = issue


class Ready(NamedTuple):
    """A round that may be issued. `scheme` has the settings and texts that its issue would have."""

    release: Release
    scheme: Scheme
    round: str
    last: frozen.Issue | None
    changed: changes.Changes | None


def ready(home: Home, scheme_name: str, round_text: str, reason: str | None = None) -> Ready:
    """Raises if the round cannot be issued as it stands. Call it under the lock."""
    scheme, release, name = named(home, scheme_name, round_text)
    last = frozen.last(home, scheme_name, name)
    now = OnDemand(changes.COMPARED, lambda table: release.read(table, scheme_name, name))
    changed = changes.compare(last, now) if last else None
    _check_amendment(f"Round {name} of {scheme_name}", last, reason, bool(changed))
    if cause := out_of_date(home, scheme, release, name):
        raise InputError(f"Round {name} of {scheme.name} is out of date: {cause}. Run `ilc run` first.")
    if held := held_input(scheme, release, name):
        listed = _some(held, "\n  ")
        raise InputError(
            f"Round {name} of {scheme.name} has held input. Settle it, then run again:\n  {listed}"
        )
    # The release has the same decisions, and those that lateness brought.
    scheme = replace(scheme, decisions=release.scheme(scheme_name).decisions)
    return Ready(release, to_issue(scheme, name, last), name, last, changed)


def named(home: Home, scheme_name: str, round_text: str) -> tuple[Scheme, Release, str]:
    """The scheme as its files now stand, the current release, and the round as that spells it."""
    scheme = intake.load_scheme(home.scheme_folder(scheme_name), scheme_name)
    release = required(home)
    if scheme_name not in release.schemes:
        raise InputError(f"The current release has nothing of {scheme_name}. Run `ilc run` first.")
    name = _round_named(scheme, round_text, [*frozen.issued(home, scheme_name), *release.rounds(scheme_name)])
    return release.dated(scheme), release, name


def to_issue(scheme: Scheme, name: str, last: frozen.Issue | None) -> Scheme:
    """The scheme as a round's next issue would have it."""
    return scheme.as_amended(name, last.scheme()) if last else scheme.for_round(name)


def freeze(
    home: Home, scheme_name: str, round_text: str, reason: str | None = None, open_points: Sequence[str] = ()
) -> frozen.Issue:
    """Issue a round from the current release; with a `reason`, as the next version of an issued one."""
    with home.lock():
        release, scheme, name, last, changed = ready(home, scheme_name, round_text, reason)
        frames = _frames(release, scheme, name)
        if "results" not in frames:
            raise InputError(f"Round {name} of {scheme_name} has no results to issue.")
        contents = {f"{table}.parquet": files.parquet_bytes(frame) for table, frame in frames.items()}
        current = frames["result_history"].filter(pl.col("status") == "current")
        manifest = frozen.Manifest(
            scheme=scheme_name,
            round=name,
            version=last.version + 1 if last else 1,
            issued_at=ledger.now(),
            reason=reason,
            labs_affected=changed.labs if changed else [],
            product_version=__version__,
            methods_version=METHODS_VERSION,
            release=release.id,
            document=dict(scheme.document),
            settings=msgspec.to_builtins(scheme.settings),
            inputs=sorted(
                frozen.Input(*row) for row in current.select("source_file", "sha256").unique().rows()
            ),
            files={file: hashlib.sha256(content).hexdigest() for file, content in contents.items()},
            open_points=list(open_points),
        )
        return _store(home, manifest, contents)


def _store(home: Home, manifest: frozen.Manifest, contents: dict[str, bytes]) -> frozen.Issue:
    """The ledger's entry comes last, and makes the folder an issue."""
    described = msgspec.json.format(msgspec.json.encode(manifest), indent=2) + b"\n"
    folder = frozen.folder_of(home, manifest.scheme, manifest.round, manifest.version)
    if folder.exists():
        # Left by a command that died before its entry, unless the ledger has lost that. So it is kept.
        folder.rename(folder.with_name(f"{folder.name}.unsealed-{manifest.issued_at:%Y%m%dT%H%M%S%f}"))
    sweep(folder.parent)
    with files.staged(folder) as draft:
        draft.mkdir()
        for name, content in (contents | {frozen.MANIFEST: described}).items():
            (draft / name).write_bytes(content)
    fact = ledger.Issued(manifest.round, manifest.version, hashlib.sha256(described).hexdigest())
    ledger.Ledger(home, manifest.scheme).append([fact])
    return frozen.Issue(home, manifest.scheme, fact)


def _round_named(scheme: Scheme, text: str, rounds: list[str]) -> str:
    key = scheme.names["round"].key
    names = list(dict.fromkeys(name for name in rounds if key(name) == key(text)))
    if len(names) > 1:
        raise InputError(
            f"Round {names[-1]} of {scheme.name} was issued as '{names[0]}', and an issued round keeps its "
            "name. Declare it under that name in scheme.toml, with the other as an alias."
        )
    if names:
        return names[0]
    hint = nearest(text, dict.fromkeys(rounds))
    raise InputError(f"{scheme.name} has no round '{text}' in the current release. {hint}")


def _check_amendment(subject: str, last: frozen.Issue | None, reason: str | None, changed: bool) -> None:
    if last is None:
        if reason is not None:
            raise InputError(f"{subject} has not been issued, so there is nothing to amend.")
        return
    stands = f"{subject} was issued as version {last.version} on {last.issued_at:%Y-%m-%d}"
    if reason is None:
        raise AlreadyIssued(f"{stands}. To make the next version, add --amend REASON.", last)
    if reason == last.reason and not changed:
        raise AlreadyIssued(f"{stands} for that reason, and no score has changed since.", last)


def out_of_date(home: Home, scheme: Scheme, release: Release, name: str) -> str:
    """Why a run would change the round, if it would."""
    recorded, unseen = record.as_recorded(home, scheme)
    if unseen:
        return f"the inbox has changed since the last run ({_some(unseen, ', ')})"
    if name not in release.rounds(scheme.name) and name not in recorded.first_dates:
        return ""
    if not release.is_current(release.dated(recorded.scheme), name, recorded.digest):
        return "its results, settings or decisions, or ilc-ops itself, have changed since the last release"
    return _stale_findings(recorded, release, name)


def _stale_findings(recorded: record.Record, release: Release, name: str) -> str:
    """A run may have died after it took in a file that it had to hold, which changes no result."""
    published = release.read("findings", recorded.scheme.name)["message"].implode()
    errors = recorded.scheme_tables()["findings"].filter(pl.col("severity") == "error")
    return "" if errors["message"].is_in(published).all() else "input has been held since the last release"


def held_input(scheme: Scheme, release: Release, name: str) -> list[str]:
    """An error without a round bars every round, unless its file lies in another round's folder."""
    key = scheme.names["round"].key
    others = {key(each) for each in (*release.rounds(scheme.name), *scheme.rounds)} - {key(name)}
    errors = release.read("findings", scheme.name).filter(pl.col("severity") == "error")
    held = []
    for round_name, path, message in errors.select("round", "source_file", "message").iter_rows():
        folder = intake.path_keys(path, scheme).get("round", "") if path else ""
        if key(round_name) == key(name) if round_name else key(folder) not in others:
            held.append(message if not path or path in message else f"{path}: {message}")
    return list(dict.fromkeys(held))


def _frames(release: Release, scheme: Scheme, name: str) -> dict[str, pl.DataFrame]:
    """The round's rows of every table that has any, with the rows that belong to no one round."""
    rounds = release.rounds(scheme.name)
    frames, told = {}, history.trends_as_told(release, scheme.name, name) if name in rounds else {}
    for table, contract in TABLES.items():
        if table in _ABOUT_ISSUES or name not in rounds:
            continue
        wanted = (
            rounds[: rounds.index(name) + 1][-CHARTED_ROUNDS:] if table in _WITH_EARLIER_ROUNDS else [name]
        )
        rows = (
            told[table] if table in told else release.read_parts(table, scheme.name, [*wanted, WHOLE_SCHEME])
        )
        if "round" in contract.schema:
            rows = rows.filter(pl.col("round").is_in(wanted) | pl.col("round").is_null())
        frames[table] = rows
    if frames:
        frames["findings"] = frames["findings"].filter(pl.col("code") != findings.DIFFERS_FROM_ISSUE)
        behind = frames["result_history"]["sha256"].unique().implode()
        frames["submissions"] = frames["submissions"].filter(pl.col("sha256").is_in(behind))
    frames |= {f"scheme.{side}": scheme.in_round(getattr(scheme, side), name) for side in SIDE_TABLES}
    return {table: rows for table, rows in frames.items() if not rows.is_empty()}


def _some(items: list[str], between: str) -> str:
    more = [f"and {len(items) - _SHOWN} more"] if len(items) > _SHOWN else []
    return between.join([*items[:_SHOWN], *more])

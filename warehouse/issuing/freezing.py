"""Making an issue from the current release."""

import hashlib

import msgspec
import polars as pl

from ilc_ops import InputError, __version__, intake
from ilc_ops.errors import nearest
from ilc_ops.model import findings
from ilc_ops.settings.history import CHARTED_ROUNDS
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import METHODS_VERSION, OnDemand
from warehouse import files, record
from warehouse.contracts import TABLES
from warehouse.files import sweep
from warehouse.home import Home
from warehouse.issuing import changes, frozen
from warehouse.manifest import WHOLE_SCHEME
from warehouse.record import ledger
from warehouse.release import SIDE_TABLES, Release, required

_ABOUT_ISSUES = ("issues", "issued_scores", "issue_differences")
_WITH_EARLIER_ROUNDS = ("rounds", "lab_trends")  # A laboratory's report charts its history.
_SHOWN = 5


class AlreadyIssued(InputError):
    """The call asks for the version that exists. Its reports may still be wanting."""

    def __init__(self, message: str, issue: frozen.Issue) -> None:
        super().__init__(message)
        self.issue = issue


def freeze(home: Home, scheme_name: str, round_text: str, reason: str | None = None) -> frozen.Issue:
    """Issue a round from the current release; with a `reason`, as the next version of an issued one."""
    with home.lock():
        scheme = intake.load_scheme(home.scheme_folder(scheme_name), scheme_name)
        release = required(home)
        if scheme_name not in release.schemes:
            raise InputError(f"The current release has nothing of {scheme_name}. Run `ilc run` first.")
        earlier = frozen.issued(home, scheme_name)
        name = _round_named(scheme, round_text, [*earlier, *release.rounds(scheme_name)])
        last = frozen.Issue(home, scheme_name, earlier[name][-1]) if name in earlier else None
        now = OnDemand(changes.COMPARED, lambda table: release.read(table, scheme_name, name))
        changed = changes.compare(last, now) if last else None
        _check_amendment(f"Round {name} of {scheme_name}", last, reason, bool(changed))
        _check_up_to_date(home, scheme, release, name)
        _check_nothing_held(scheme, release, name)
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


def _check_up_to_date(home: Home, scheme: Scheme, release: Release, name: str) -> None:
    recorded, unseen = record.as_recorded(home, scheme)
    if unseen:
        cause = f"the inbox has changed since the last run ({_some(unseen, ', ')})"
    elif name not in release.rounds(scheme.name) and name not in recorded.first_dates:
        return
    elif not release.is_current(scheme, name, recorded.digest):
        cause = "its results, settings or decisions, or ilc-ops itself, have changed since the last release"
    else:
        cause = _stale_findings(recorded, release, name)
    if cause:
        raise InputError(f"Round {name} of {scheme.name} is out of date: {cause}. Run `ilc run` first.")


def _stale_findings(recorded: record.Record, release: Release, name: str) -> str:
    """A run may have died after it took in a file that it had to hold, which changes no result."""
    published = release.read("findings", recorded.scheme.name)["message"].implode()
    errors = recorded.scheme_tables()["findings"].filter(pl.col("severity") == "error")
    return "" if errors["message"].is_in(published).all() else "input has been held since the last release"


def _check_nothing_held(scheme: Scheme, release: Release, name: str) -> None:
    """An error without a round bars every round, unless its file lies in another round's folder."""
    key = scheme.names["round"].key
    others = {key(each) for each in (*release.rounds(scheme.name), *scheme.rounds)} - {key(name)}
    errors = release.read("findings", scheme.name).filter(pl.col("severity") == "error")
    held = []
    for round_name, path, message in errors.select("round", "source_file", "message").iter_rows():
        folder = intake.path_keys(path, scheme).get("round", "") if path else ""
        if key(round_name) == key(name) if round_name else key(folder) not in others:
            held.append(message if not path or path in message else f"{path}: {message}")
    if held:
        listed = _some(list(dict.fromkeys(held)), "\n  ")
        raise InputError(
            f"Round {name} of {scheme.name} has held input. Settle it, then run again:\n  {listed}"
        )


def _frames(release: Release, scheme: Scheme, name: str) -> dict[str, pl.DataFrame]:
    """The round's rows of every table that has any, with the rows that belong to no one round."""
    rounds = release.rounds(scheme.name)
    frames = {}
    for table, contract in TABLES.items():
        if table in _ABOUT_ISSUES or name not in rounds:
            continue
        wanted = (
            rounds[: rounds.index(name) + 1][-CHARTED_ROUNDS:] if table in _WITH_EARLIER_ROUNDS else [name]
        )
        rows = release.read_parts(table, scheme.name, [*wanted, WHOLE_SCHEME])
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

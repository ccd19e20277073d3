"""A release in the making. It is made stage by stage, and published once all are made."""

import datetime
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from threading import Lock

import msgspec

from ilc_ops import InputError
from ilc_ops.cores import Progress, unwatched
from ilc_ops.intake import load_scheme
from ilc_ops.model import findings
from ilc_ops.settings.rounds import order_rounds
from ilc_ops.settings.scheme import SIDE_TABLES
from ilc_ops.step import Tables
from pipelines.incremental import computing, graph
from pipelines.incremental.staleness import Draft, Runner
from pipelines.incremental.workers import Workers
from warehouse import changes, issuing, publishing, release
from warehouse.checks import CONTRACTS
from warehouse.home import Home
from warehouse.manifest import WHOLE_SCHEME, Piece, SchemeEntry, digest
from warehouse.record import inbox, take_in
from warehouse.record.read_ahead import seconds_to_share
from warehouse.release import Release
from warehouse.summary import Summary

# Reading and storing the results is about this much of a first run.
_TAKE_IN_SHARE = 0.4
_SECONDS_A_SCHEME = 0.7  # For its steps, however few its results.


@dataclass
class Build:
    """Use it under the home's lock. Until `publish`, nothing that a reader sees has changed."""

    home: Home
    full: bool
    reports: bool
    keep_releases: int
    workers: Workers
    cluster: Runner | None = None
    progress: Progress = unwatched
    summary: Summary = field(default_factory=lambda: Summary(datetime.datetime.now(datetime.UTC)))

    def __post_init__(self) -> None:
        self.drafts: dict[str, Draft] = {}
        self.problems: dict[str, str] = {}
        self.release: Release | None = None
        self.again: dict[str, list[str]] = {}  # Rounds to compute and report even if unchanged, by scheme.
        self.dead_run: str | None = None  # Dagster's id of the run before, if it died.
        self._made: set[str] = set()
        self._shares: dict[str, float] = {}  # Of the stage in hand, by scheme.
        self._turn = Lock()
        self._names = []
        for name in self.home.scheme_names():
            if name.isprintable():
                self._names.append(name)
            else:
                self.summary.notes.append(f"The folder {name!a} in schemes/ is passed over. Rename it.")
        try:
            self.previous = release.current(self.home)
        except InputError:
            self.previous = None
            self.summary.notes.append("The last release's manifest was damaged, so every table is rebuilt.")
        self._before = self.previous.manifest.schemes if self.previous else {}
        self.summary.release = self.previous.id if self.previous else None
        # For new schemes the workers can start now, while Dagster does.
        new = [name for name in self._names if self.full or name not in self._before]
        sizes = [stamp[0] for name in new for _, stamp in inbox.listing(self.home.inbox(name)).values()]
        self.workers.expect(_SECONDS_A_SCHEME * len(new) + seconds_to_share(sizes))

    @property
    def tables_share(self) -> float:
        """Of the whole run."""
        return 0.7 if self.reports else 0.95

    def make(self, stage: graph.Stage) -> None:
        """Bring a stage's tables up to date, after those before it. Doing so again does nothing."""
        if stage.name in self._made:
            return
        names = self._names if stage.name == graph.TAKE_IN else list(self.drafts)
        self._shares = dict.fromkeys(names, 0)
        if stage.steps and len(names) > 1 and self.workers.count > 1 and not self.cluster:
            # These threads only hand each scheme's tasks to the workers, and wait.
            with ThreadPoolExecutor(2 * self.workers.count) as threads:
                list(threads.map(partial(self._make, stage), names))
        else:
            for name in names:
                self._make(stage, name)
        if stage.name == graph.TAKE_IN:
            self.workers.expect(_SECONDS_A_SCHEME * len(self.rounds_computed(stage)))
        self._made.add(stage.name)

    def rounds_computed(self, stage: graph.Stage) -> dict[str, list[str]]:
        """For each scheme, the rounds that the stage could not reuse."""
        steps = [stage.name, *(step.name for step in stage.steps)]
        found = {name: _computed(draft, steps) for name, draft in self.drafts.items()}
        return {name: rounds for name, rounds in found.items() if rounds}

    def publish(self) -> Release:
        """Switch to the new release. It makes sure of every stage itself, whatever ran before it."""
        for stage in graph.STAGES:
            self.make(stage)
        self.progress("Publishing", self.tables_share)
        entries = {name: draft.entry for name, draft in self.drafts.items()}
        entries |= {name: self._kept(name, problem) for name, problem in self.problems.items()}
        entries = dict(sorted(entries.items()))
        schemes = [
            changes.summarise(self.home, name, self._before.get(name, SchemeEntry()), entry)
            for name, entry in entries.items()
        ]
        for scheme in schemes:
            if draft := self.drafts.get(scheme.name):
                scheme.rounds_computed = _computed(
                    draft, list(set(draft.computed) - {graph.ISSUED, graph.DIFFERENCES})
                )
        self.release = publishing.publish(self.home, entries, self.previous)
        self.summary.schemes = schemes
        self.summary.release = self.release.id
        self.summary.published = self.release is not self.previous
        self.summary.notes += [
            f"schemes/{name} is gone, and so are its tables. Its record stays: put the folder back."
            for name in self._before
            if name not in entries
        ]
        self.summary.notes += filter(None, [publishing.lag(self.release)])
        return self.release

    def _make(self, stage: graph.Stage, name: str) -> None:
        try:
            for share in self._work(stage, name):
                self._report(stage, name, share)
        except InputError as error:
            # What the coordinator can mend stops one scheme. Anything else stops the run.
            self.drafts.pop(name, None)
            self.problems[name] = str(error).replace(f"{self.home.root}/", "")

    def _work(self, stage: graph.Stage, name: str) -> Iterator[float]:
        yield 0
        if stage.name == graph.TAKE_IN:
            yield from self._take_in(name)
        elif stage.name == graph.ISSUED:
            yield from self._issued(self.drafts[name])
        elif stage.name == graph.DIFFERENCES:
            yield from self._differences(self.drafts[name])
        for place, step in enumerate(stage.steps):
            for later in graph.BESIDE if step.reach == "history" else ():
                self.drafts[name].begin(later, self.cluster)
            for share in self.drafts[name].run(step, self.cluster):
                yield (place + share) / len(stage.steps)

    def _take_in(self, name: str) -> Iterator[float]:
        scheme = load_scheme(self.home.schemes / name)

        def files_read(done: int, of: int) -> None:
            self._report(graph.STAGES[0], name, done / of / 2)

        record = take_in(self.home, scheme, full=self.full, progress=files_read, cores=self.workers)
        rounds = order_rounds(record.first_dates, scheme)
        scheme = record.scheme.dated(rounds.select("round", "date").rows())
        before = SchemeEntry() if self.full else self._before.get(name, SchemeEntry())
        before = _without(before, self.again.get(name, []))
        draft = self.drafts[name] = Draft(self.home.tables, scheme, rounds, before, self.workers)
        digests = {each: record.digest(each) for each in rounds["round"]}
        draft.entry.rounds = {each: release.round_digest(scheme, each, own) for each, own in digests.items()}
        sides = {f"scheme.{side}": getattr(scheme, side) for side in SIDE_TABLES}
        draft.keep("settings", {side: rows for side, rows in sides.items() if rows.height})
        draft.keep("rounds", {"rounds": rounds})
        draft.keep("submissions", record.scheme_tables())
        for share in draft.fetch(graph.TAKE_IN, draft.entry.rounds, record.round_tables, record.sizes):
            yield (1 + share) / 2

    def _issued(self, draft: Draft) -> Iterator[float]:
        digests = issuing.digests(self.home, draft.scheme)
        return draft.fetch(
            graph.ISSUED, digests, lambda rounds: issuing.issued_tables(self.home, draft.scheme, rounds)
        )

    def _differences(self, draft: Draft) -> Iterator[float]:
        digests = {
            name: digest(issued, [draft.entry.parts(table, [name]) for table in issuing.COMPARED])
            for name, issued in issuing.digests(self.home, draft.scheme).items()
        }

        def differences(rounds: list[str]) -> Tables:
            now = {
                table: computing.read(draft.folder, table, draft.entry.parts(table, rounds))
                for table in issuing.COMPARED
            }
            return issuing.differences(self.home, draft.scheme, rounds[0], now)

        return draft.fetch(graph.DIFFERENCES, digests, differences)

    def _kept(self, name: str, problem: str) -> SchemeEntry:
        """The scheme's last tables, with a finding that says why."""
        entry = self._before.get(name, SchemeEntry(contracts=CONTRACTS))
        if not all(part.is_in(self.home.tables) for part in entry.all_parts()):
            self.summary.notes.append(f"The last tables of {name} are damaged, and are left out.")
            entry = SchemeEntry(contracts=CONTRACTS)
        message = f"{problem} Until that is put right, the scheme keeps its last tables."
        found = {"findings": findings.one("error", "scheme-not-run", message)}
        made = computing.store(self.home.tables, name, [WHOLE_SCHEME], found)
        piece = {WHOLE_SCHEME: Piece(digest(problem), made[WHOLE_SCHEME])}
        return msgspec.structs.replace(entry, problem=problem, pieces=entry.pieces | {"problem": piece})

    def _report(self, stage: graph.Stage, scheme: str, share: float) -> None:
        with self._turn:
            self._shares[scheme] = share
            share = sum(self._shares.values()) / len(self._names)
            if stage.name == graph.TAKE_IN:
                self.progress(f"{scheme}: taking in", share * _TAKE_IN_SHARE * self.tables_share)
            else:
                later = (graph.STAGES.index(stage) - 1 + share) / (len(graph.STAGES) - 1)
                doing = f"{scheme}: {next(iter(stage.tables)).replace('_', ' ')}"
                self.progress(doing, (_TAKE_IN_SHARE + later * (1 - _TAKE_IN_SHARE)) * self.tables_share)


def _without(entry: SchemeEntry, rounds: list[str]) -> SchemeEntry:
    pieces = {
        step: {name: piece for name, piece in by_round.items() if name not in rounds}
        for step, by_round in entry.pieces.items()
    }
    return msgspec.structs.replace(entry, pieces=pieces)


def _computed(draft: Draft, steps: list[str]) -> list[str]:
    names = {name for step in steps for name in draft.computed.get(step, ())}
    return [name for name in draft.entry.rounds if name in names]

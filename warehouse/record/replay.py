"""Taking in an inbox, and replaying the ledger into a scheme's current results."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

import msgspec
import polars as pl

from ilc_ops import InputError, __version__, intake
from ilc_ops.cores import THIS_CORE, Cores
from ilc_ops.model import findings, keys, results
from ilc_ops.settings.rounds import order_rounds
from ilc_ops.settings.scheme import Scheme
from warehouse.contracts.record import RESULT_HISTORY
from warehouse.files import RESTORE
from warehouse.home import Home
from warehouse.record import archive, decisions, inbox, late, participation, result_history
from warehouse.record.cache import Cache, digest
from warehouse.record.ledger import Ledger, Seen
from warehouse.record.lineage import Lineage
from warehouse.record.read_ahead import ReadAhead, seconds_to_share
from warehouse.record.readings import Readings, Summary
from warehouse.record.relabelling import Relabelling, relabel
from warehouse.record.round_state import Outcome, conclude
from warehouse.record.rounds import RoundInput, spellings, split_by_round
from warehouse.record.scheme_tables import Overview
from warehouse.record.second_entries import replaced_entries

# Raise it with any change to what the cache holds, or to how it is worked out.
REPLAY_VERSION = 5
_INDEX, LAST_ENTRY = "index", "last-entry"


class _Index(msgspec.Struct):
    """All that is cached but the rows. `reader` says which code and settings made it."""

    reader: str = ""
    stamps: inbox.Stamps = {}
    summaries: dict[str, Summary] = {}
    outcomes: dict[str, Outcome] = {}
    relabellings: dict[str, list[Relabelling]] = {}


class Record:
    """A scheme's current results and their history. `take_in` makes one.

    `first_dates` and `sizes` have every round with current results or held input. `scheme` is the one to
    compute with: it has the exclusions that lateness brings.
    """

    def __init__(
        self, scheme: Scheme, ledger: Ledger, readings: Readings, cache: Cache, index: _Index
    ) -> None:
        self.lineage = Lineage(ledger.entries, lambda seen: readings.summary(seen.path, seen.sha256), scheme)
        self.waiting: list[pl.DataFrame] = []
        self._cache = cache
        names = spellings(self.lineage, scheme)
        self.relabellings = relabel(self.lineage, readings, names, index.relabellings)
        self._rounds = {each.name: each for each in split_by_round(self.lineage, scheme, readings, names)}
        in_force = decisions.in_force(ledger.entries)
        self.outcomes = _outcomes(self._rounds, scheme, in_force, cache, index.outcomes)
        if scheme.overrides:
            # How far a unit reaches `onward` follows the rounds' dates, which are only now known.
            scheme = scheme.dated(
                (name, each.first_date) for name, each in self.outcomes.items() if each.live
            )
            self.outcomes = _outcomes(self._rounds, scheme, in_force, cache, self.outcomes)
        self.scheme = late.with_exclusions(scheme, self.outcomes, in_force)
        live = {name: outcome for name, outcome in self.outcomes.items() if outcome.live}
        self.first_dates: dict[str, datetime.date | None] = {name: live[name].first_date for name in live}
        self.sizes = {name: outcome.size for name, outcome in live.items()}
        self._overview = Overview(scheme, self.lineage, names, self.outcomes)

    def digest(self, round_name: str) -> str:
        """Changes when the round's results or their history do. Settings are the scheme's to digest."""
        return self.outcomes[round_name].digest if round_name in self.first_dates else ""

    def round_tables(self, rounds: Iterable[str]) -> dict[str, pl.DataFrame]:
        """`results` (settled, in the engine's order), `result_history` and `findings` of these rounds."""
        settled, history, found = [results.SCHEMA.to_frame()], [RESULT_HISTORY.schema.to_frame()], []
        for name in rounds:
            if name in self.first_dates:
                rows = self._history(self._rounds[name])
                history.append(rows)
                current = rows.filter(pl.col("status") == "current") if self.outcomes[name].fates else rows
                own, said = intake.settle(current.select(list(results.SCHEMA)), self.scheme)
                settled.append(own)
                found += [said, replaced_entries(rows, self.scheme.for_round(name))]
        return {
            "results": pl.concat(settled),
            "result_history": pl.concat(history),
            "findings": findings.gather(found),
        }

    def scheme_tables(self) -> dict[str, pl.DataFrame]:
        """The small tables, and the history of rounds that have nothing else left."""
        rounds = order_rounds(self.first_dates, self.scheme)
        said = participation.not_tested(self.scheme, self.lineage, self._overview.name)
        reported = self._reported(said)
        untested = said.join(reported, on=keys.CELL, how="anti", maintain_order="left")
        who = participation.participation(
            self.scheme, rounds, self.lineage, self.outcomes, untested, self._overview.held_whole()
        )
        found = findings.gather(
            [
                *self.waiting,
                self._overview.findings(),
                participation.overdue(self.scheme, rounds, who),
                participation.contradicted(reported),
                *(
                    findings.one("warning", "setting-unmatched", message)
                    for message in self.scheme.passed_over.values()
                ),
            ]
        )
        emptied = [self._history(each) for name, each in self._rounds.items() if name not in self.first_dates]
        return {
            "submissions": self._overview.submissions(),
            "participation": who,
            "not_tested": untested,
            "remarks": self._overview.remarks(),
            "result_history": pl.concat([RESULT_HISTORY.schema.to_frame(), *emptied]),
            "findings": found.with_columns(scheme=pl.lit(self.scheme.name)),
        }

    def _reported(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Those that have current results. No row is read unless a laboratory has results in another file."""
        found = [cells.clear()]
        for (name,), own in cells.group_by("round", maintain_order=True):
            said = set(own.select("lab", "source_file").rows())
            labs, versions = set(own["lab"]), self.lineage.versions
            sources = (
                [(lab, versions[at]) for lab, at, *_ in self.outcomes[name].current if lab in labs]
                if name in self.outcomes
                else []
            )
            files = {(lab, each.path) for lab, each in sources if each is each.file.versions[-1]}
            if len(files) < len(sources) or len(files | said) > len(labs):
                current = self._history(self._rounds[name]).filter(status="current")
                found.append(own.join(current, on=keys.CELL, how="semi", maintain_order="left"))
        return pl.concat(found)

    def _history(self, round: RoundInput) -> pl.DataFrame:
        outcome = self.outcomes[round.name]
        table = self._cache.get_frame(outcome.fates) if outcome.fates else result_history.FATES.to_frame()
        if table is None:
            return result_history.history(round, result_history.decide(round))
        return result_history.history(
            round, result_history.Fates([self.lineage.versions[at] for at in outcome.plain], table)
        )


def take_in(
    home: Home,
    scheme: Scheme,
    *,
    full: bool = False,
    progress: inbox.Progress = lambda _done, _of: None,
    cores: Cores = THIS_CORE,
) -> Record:
    """Archive what is new in a scheme's inbox, enter it in the ledger, and replay. Needs the home's lock.

    `full` trusts no cache. `progress` is told how far it is, and of how much.
    """
    ledger = Ledger(home, scheme.name)
    cache = Cache(home, scheme.name, distrust=full)
    if problem := lost_entries(ledger, cache):
        raise InputError(problem)
    stored = cache.get(_INDEX)
    index = _load_index(stored, scheme)
    readings = Readings(home, scheme, cache, index.summaries)

    ahead = ReadAhead(home, scheme, cache, index.summaries, cores)

    def take(path: str, sha256: str, content: bytes) -> None:
        archive.keep(home, sha256, content)
        ahead.ask(path, sha256)

    look = inbox.look(
        home.inbox(scheme.name),
        ledger.inbox(),
        index.stamps,
        take,
        lambda done, of: progress(done, 4 * of),
        lambda sizes: cores.expect(seconds_to_share(sizes)),
    )
    for seen in (fact for entry in ledger.entries for fact in entry.facts if isinstance(fact, Seen)):
        ahead.ask(seen.path, seen.sha256)
    # Before the entry, so that a file which kills its reader can be taken away again.
    for done, of in ahead.finish():
        progress(of + 3 * done, 4 * of)
    # One entry, after the archive: a run that dies has recorded all of its files or none.
    if facts := [*look.facts, *decisions.unrecorded(ledger.entries, scheme)]:
        ledger.append(facts)
    record = Record(scheme, ledger, readings, cache, index)
    record.waiting = list(look.waiting.values())
    mark_last_entry(ledger, cache)
    content = msgspec.msgpack.encode(
        _Index(index.reader, look.stamps, readings.used, record.outcomes, record.relabellings),
        order="deterministic",
    )
    if content != stored:
        cache.put(_INDEX, content)
        parts = {part.name for summary in readings.used.values() for part in summary.parts}
        cache.keep_only(
            {_INDEX, LAST_ENTRY, *parts, *(each.fates or "" for each in record.outcomes.values())}
        )
    return record


def as_recorded(home: Home, scheme: Scheme) -> tuple[Record, list[str]]:
    """The record as the ledger has it, and the paths in the inbox that differ from that."""
    ledger, cache = Ledger(home, scheme.name), Cache(home, scheme.name)
    if problem := lost_entries(ledger, cache):
        raise InputError(problem)
    index = _load_index(cache.get(_INDEX), scheme)
    look = inbox.look(home.inbox(scheme.name), ledger.inbox(), index.stamps)
    record = Record(scheme, ledger, Readings(home, scheme, cache, index.summaries), cache, index)
    record.waiting = list(look.waiting.values())
    changing = (path for path, found in look.waiting.items() if found["severity"][0] != "error")
    return record, sorted({*(fact.path for fact in look.facts), *changing})


def mark_last_entry(ledger: Ledger, cache: Cache) -> None:
    """Note how far the ledger goes. Nothing in the ledger itself can show that its end is lost."""
    if not ledger.entries:
        cache.drop(LAST_ENTRY)
    elif cache.get(LAST_ENTRY) != (name := ledger.entries[-1].name.encode()):
        cache.put(LAST_ENTRY, name)


def lost_entries(ledger: Ledger, cache: Cache) -> str | None:
    name = (cache.get(LAST_ENTRY) or b"").decode()
    if not name or any(entry.name == name for entry in reversed(ledger.entries)):
        return None
    return f"{ledger.folder / name} is missing. {RESTORE} To go on without it, use `ilc run --full`."


def _outcomes(
    rounds: dict[str, RoundInput],
    scheme: Scheme,
    in_force: list[decisions.Decision],
    cache: Cache,
    known: dict[str, Outcome],
) -> dict[str, Outcome]:
    """Each round's outcome, worked out only where what it depends on has changed."""
    round_key = scheme.names["round"].key
    decided = defaultdict(list)
    for decision in in_force:
        decided[round_key(decision.line["round"]) if "round" in decision.line else None].append(decision)
    units = {
        own: digest(own.settings.unit, {name: each.unit for name, each in own.properties.items()})
        for own in scheme.by_settings(rounds)
    }
    outcomes = {}
    for name, each in rounds.items():
        each.scheme = scheme.for_round(name)
        own = decided[None] + decided[round_key(name)]
        # Declared names bear on it too, but a change of those drops the whole index.
        inputs = digest(each.digest(), each.deadline, own, units[each.scheme])
        if name in known and known[name].inputs == inputs:
            outcomes[name] = known[name]
            continue
        fated = result_history.decide(each)
        outcomes[name] = conclude(each, fated, own, inputs)
        if stored := outcomes[name].fates:
            cache.put_frame(stored, fated.table)
    return outcomes


def _load_index(stored: bytes | None, scheme: Scheme) -> _Index:
    reader = digest(REPLAY_VERSION, __version__, pl.__version__, scheme.name, intake.reading_digest(scheme))
    with suppress(msgspec.MsgspecError):  # Another version's.
        index = msgspec.msgpack.decode(stored or b"", type=_Index)
        if index.reader == reader:
            return index
    return _Index(reader)

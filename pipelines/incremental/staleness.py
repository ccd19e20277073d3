"""One scheme's share of a release in the making: what can be reused, and the tasks for the rest."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Lock
from typing import TypeVar

import polars as pl

from ilc_ops import __version__
from ilc_ops.cores import Cores
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import METHODS_VERSION, Step
from pipelines.incremental.computing import Made, Task, compute, store
from warehouse import manifest
from warehouse.checks import CONTRACTS
from warehouse.manifest import WHOLE_SCHEME, Piece, SchemeEntry
from warehouse.parts import Part

# The most rows of a table that one batch reads. It bounds the memory, unless a single round is larger.
BATCH_ROWS = 1_250_000
# A smaller batch is not worth its fixed cost. The record, which goes round by round, takes no more.
_SMALL_SHARE = 0.12
_SECONDS_A_ROW = 3e-6
BATCH_ROUNDS = 40
AT_ONCE = 2
# No piece is reused across a change of this, so it is also the code version that Dagster shows.
CODE_VERSION = f"{__version__} (methods {METHODS_VERSION}, tables {CONTRACTS[:8]})"

Runner = Callable[[list[Task]], Iterable[Made]]
T = TypeVar("T")


def _overlapped(work: Callable[[T], Made], batches: list[T]) -> Iterator[Made]:
    """NumPy uses one core and the disk none, so a second batch fills the gaps."""
    if len(batches) < 2:
        yield from map(work, batches)
        return
    with ThreadPoolExecutor(AT_ONCE) as pool:
        yield from pool.map(work, batches)


class Draft:
    """A piece is reused when its key, the digest of all its inputs, is that of the release before."""

    def __init__(
        self, folder: Path, scheme: Scheme, rounds: pl.DataFrame, before: SchemeEntry, cores: Cores
    ) -> None:
        self.folder = folder
        self.scheme = scheme
        self.rounds = rounds
        self.entry = SchemeEntry(document=dict(scheme.document), contracts=CONTRACTS)
        self.computed: dict[str, list[str]] = {}  # The rounds, by step.
        self._before, self._cores = before, cores
        self._begun: dict[str, tuple[dict[str, str], int, Iterable[Made]]] = {}
        self._rows = {row["round"]: row for row in rounds.iter_rows(named=True)}
        self._settings = {name: scheme.digest(name) for name in self._rows}

    def keep(self, step: str, tables: Mapping[str, pl.DataFrame]) -> None:
        """Store small tables of the whole scheme, which are made afresh in every run."""
        key = self._key({name: frame.write_csv() for name, frame in tables.items()})
        for _ in self._stale(step, {WHOLE_SCHEME: key}):
            self._add(step, {WHOLE_SCHEME: key}, store(self.folder, self.scheme.name, [WHOLE_SCHEME], tables))

    def fetch(
        self,
        step: str,
        digests: Mapping[str, str],
        tables: Callable[[list[str]], Mapping[str, pl.DataFrame]],
        sizes: Mapping[str, int] | None = None,
    ) -> Iterator[float]:
        """Store the record's `tables` for the rounds whose digest changed. Yields the share done.

        With no `sizes`, it asks for one round at a time.
        """
        keys = {name: self._key(digest) for name, digest in digests.items()}
        batches = list(_batches(self._stale(step, keys), sizes or {}, BATCH_ROWS * _SMALL_SHARE))
        turn = Lock()

        def work(names: list[str]) -> Made:
            with turn:  # The record is not written for threads.
                found = tables(names)
            return store(self.folder, self.scheme.name, names, found)

        for done, made in enumerate(_overlapped(work, batches), 1):
            self._add(step, keys, made)
            yield done / len(batches)

    def run(self, step: Step, cluster: Runner | None) -> Iterator[float]:
        """Bring a step's tables up to date. Yields the share done."""
        if not self._rows:
            return
        if step.reach == "round":
            yield from self._run_rounds(step, cluster)
        elif step.reach == "history":
            yield from self._run_history(step)
        else:
            inputs = self._inputs(step, list(self._rows))
            key = self._key(self._rows, self._settings, inputs, self.entry.pieces["settings"])
            self._run_once(step, WHOLE_SCHEME, key, inputs)

    def begin(self, step: Step, cluster: Runner | None) -> None:
        """Hand out the batches of a step of reach `round`, whose inputs are ready. `run` collects them."""
        if step.name in self._begun or not self._rows:
            return
        keys, sizes = {}, {}
        for name in self._rows:
            inputs = self._inputs(step, [name])
            keys[name] = self._round_key(step, name, inputs)
            sizes[name] = max(sum(part.rows for part in inputs.get(table, ())) for table in step.needs)
        stale = self._stale(step.name, keys)
        rows = sum(sizes[name] for name in stale)
        if len(stale) > 1 and not cluster:
            self._cores.expect(_SECONDS_A_ROW * rows)
        # Enough batches for every core, unless they would be small.
        most = min(BATCH_ROWS, max(BATCH_ROWS * _SMALL_SHARE, rows / self._cores.count))
        tasks = [self._task(step, names, self._inputs(step, names)) for names in _batches(stale, sizes, most)]
        self._begun[step.name] = keys, len(tasks), (cluster or partial(self._cores.map, compute))(tasks)

    def _run_rounds(self, step: Step, cluster: Runner | None) -> Iterator[float]:
        self.begin(step, cluster)
        keys, count, batches = self._begun[step.name]
        for done, made in enumerate(batches, 1):
            self._add(step.name, keys, made)
            yield done / count

    def _run_history(self, step: Step) -> Iterator[float]:
        carried: dict[str, list[Part]] = {}
        for done, name in enumerate(self._rows, 1):
            inputs = self._inputs(step, [name]) | carried
            self._run_once(step, name, self._round_key(step, name, inputs), inputs)
            made = self.entry.pieces[step.name][name].parts
            carried = {table: [made[table]] if table in made else [] for table in step.carries}
            yield done / len(self._rows)

    def _run_once(self, step: Step, name: str, key: str, inputs: dict[str, list[Part]]) -> None:
        if self._stale(step.name, {name: key}):
            (made,) = self._cores.map(compute, [self._task(step, [name], inputs)])
            self._add(step.name, {name: key}, made)

    def _inputs(self, step: Step, names: list[str]) -> dict[str, list[Part]]:
        reach = [*names, WHOLE_SCHEME] if step.reach == "scheme" else names
        inputs = {table: self.entry.parts(table, reach) for table in step.needs if table != "rounds"}
        if self.scheme.scores_from_history:
            # A round looks back and never ahead, so a new round leaves the earlier ones as they are.
            so_far = list(self._rows)[: self._rows[names[-1]]["position"]]
            inputs |= {
                f"all_{table}": self.entry.parts(table, [*so_far, WHOLE_SCHEME]) for table in step.recalls
            }
        return inputs

    def _round_key(self, step: Step, name: str, inputs: dict[str, list[Part]]) -> str:
        row = self._rows[name]
        if step.reach == "round" and "rounds" not in step.needs and not self.scheme.scores_from_history:
            row = row | {"position": None}  # An earlier round, filled in later, changes nothing here.
        # `rounds` is one part for the scheme, so only its rows up to this round may count.
        files = {table: found for table, found in inputs.items() if table != "all_rounds"}
        earlier = list(self._rows.values())[: row["position"]] if "all_rounds" in inputs else None
        return self._key(row, self._settings[name], files, earlier)

    def _key(self, *inputs: object) -> str:
        return manifest.digest(__version__, METHODS_VERSION, CONTRACTS, *inputs)

    def _stale(self, step: str, keys: Mapping[str, str]) -> list[str]:
        """Reuse the pieces whose keys match, and name the others."""
        before = self._before.pieces.get(step, {})
        pieces = self.entry.pieces.setdefault(step, {})
        for name, key in sorted(keys.items()):  # As `_add` has them, or the release would seem new.
            piece = before.get(name)
            if piece and piece.key == key and all(part.is_in(self.folder) for part in piece.parts.values()):
                pieces[name] = piece
        return [name for name in keys if name not in pieces]

    def _task(self, step: Step, names: list[str], inputs: dict[str, list[Part]]) -> Task:
        rounds = self.rounds if step.reach == "scheme" else self.rounds.filter(pl.col("round").is_in(names))
        return Task(self.folder, step.name, self.scheme, rounds, names, inputs)

    def _add(self, step: str, keys: Mapping[str, str], made: Made) -> None:
        pieces = self.entry.pieces[step] | {name: Piece(keys[name], found) for name, found in made.items()}
        # In one order, whichever were reused and whichever worker finished first.
        self.entry.pieces[step] = dict(sorted(pieces.items()))
        self.computed.setdefault(step, []).extend(name for name in made if name != WHOLE_SCHEME)


def _batches(names: list[str], sizes: Mapping[str, int], most: float) -> Iterator[list[str]]:
    batch: list[str] = []
    rows = 0.0
    for name in names:
        size = max(sizes.get(name, most), most / BATCH_ROUNDS)
        if batch and rows + size > most:
            yield batch
            batch, rows = [], 0
        batch.append(name)
        rows += size
    if batch:
        yield batch

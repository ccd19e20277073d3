"""Runs of rows that belong to one set, so that work on keys is done once a run, and in integers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.model import keys as key_columns
from ilc_ops.stats.frames import FEW_ROWS, stretches
from ilc_ops.stats.groups import Ints

SET = key_columns.SET[1:]  # A reading is of one scheme.


@dataclass(frozen=True)
class Coded:
    """A key's spellings in text order, and for each run the index of its own."""

    spellings: list[str]
    codes: Ints

    def renamed(self, rename: Callable[[str], str]) -> "Coded":
        names = [rename(text) for text in self.spellings]
        if names == self.spellings:
            return self
        spellings = sorted(set(names))
        index = {name: at for at, name in enumerate(spellings)}
        if names == spellings:  # The order is kept, and so are the codes.
            return Coded(spellings, self.codes)
        return Coded(spellings, np.array([index[name] for name in names], dtype=np.int64)[self.codes])


@dataclass(frozen=True)
class Runs:
    """`starts` and `lengths` give each run's rows. A null key counts as the empty text."""

    starts: Ints
    lengths: Ints
    keys: Mapping[str, Coded]

    @classmethod
    def of(cls, frame: pl.DataFrame, names: Sequence[str] = SET) -> "Runs":
        """The runs of a frame that has rows. A key that it lacks is the same throughout."""
        present = frame[[name for name in names if name in frame.columns]]
        found: Sequence[tuple[Ints, pl.Series | list[object]]]
        found = stretches(present) if len(frame) > FEW_ROWS else list(map(_few_stretches, present))
        own = {name: (at, _coded(heads)) for name, (at, heads) in zip(present.columns, found, strict=True)}
        anywhere = np.zeros(len(frame), dtype=np.bool_)
        anywhere[0] = True
        for own_starts, _ in own.values():
            anywhere[own_starts] = True
        starts = np.flatnonzero(anywhere)
        keys = {}
        for name in names:
            own_starts, key = own.get(name) or (starts[:1], Coded([""], starts[:1]))
            if len(own_starts) == 1:
                key = Coded(key.spellings, np.broadcast_to(np.int64(0), len(starts)))
            elif len(own_starts) < len(starts):
                lengths = np.diff(np.searchsorted(starts, own_starts), append=len(starts))
                key = Coded(key.spellings, np.repeat(key.codes, lengths))
            keys[name] = key
        return cls(starts, np.diff(starts, append=len(frame)), keys)

    def renamed(self, renames: Mapping[str, Callable[[str], str]]) -> "Runs":
        changed = {name: self.keys[name].renamed(rename) for name, rename in renames.items()}
        return Runs(self.starts, self.lengths, {**self.keys, **changed})

    def ids(self, names: Sequence[str] = SET) -> Ints:
        """For each run, a number that is equal and ordered as those keys are."""
        ids, size = np.zeros(len(self.starts), dtype=np.int64), 1
        for key in (self.keys[name] for name in names if len(self.keys[name].spellings) > 1):
            if size * len(key.spellings) >= 2**62:
                ids, size = np.unique(ids, return_inverse=True)[1], len(ids)
            ids *= len(key.spellings)
            ids += key.codes
            size *= len(key.spellings)
        return ids

    def spread(self, per_run: Ints) -> Ints:
        """One value for each run, as one for each row."""
        return np.repeat(per_run, self.lengths)

    def column(self, name: str) -> pl.Series:
        key = self.keys[name]
        return pl.Series(name, key.spellings, dtype=pl.String).gather(self.spread(key.codes))

    def rises(self, numbers: pl.Series) -> bool:
        """Whether a column without nulls rises within every run."""
        values = numbers.to_numpy()
        rising = values[1:] > values[:-1]
        rising[self.starts[1:] - 1] = True
        return bool(rising.all())


def distinct(ids: Ints) -> bool:
    if (ids[1:] > ids[:-1]).all():
        return True
    ordered = np.sort(ids)
    return bool((ordered[1:] != ordered[:-1]).all())


def _text(key: object) -> str:
    # Days are padded, so that their text order is their order.
    return "" if key is None else f"{key:010}" if isinstance(key, int) else str(key)


def _few_stretches(column: pl.Series) -> tuple[Ints, list[object]]:
    values = column.to_list()
    starts = [at for at, value in enumerate(values) if not at or value != values[at - 1]]
    return np.array(starts), [values[at] for at in starts]


def _coded(heads: pl.Series | list[object]) -> Coded:
    if isinstance(heads, list) or len(heads) <= FEW_ROWS:
        texts = list(map(_text, heads))
        index = {text: at for at, text in enumerate(sorted(set(texts)))}
        return Coded(list(index), np.array([index[text] for text in texts]))
    if heads.dtype == pl.String:
        heads = heads.fill_null("") if heads.has_nulls() else heads
        spellings = sorted(heads.unique().to_list())
        return Coded(spellings, heads.cast(pl.Enum(spellings)).to_physical().to_numpy().astype(np.int64))
    days, codes = np.unique(heads.fill_null(-1).to_numpy(), return_inverse=True)
    return Coded([_text(int(day)) for day in days], codes)

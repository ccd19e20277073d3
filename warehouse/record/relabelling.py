"""Edits that give the same values to another laboratory, round or stage.

What the file said under the old label was a mistake, and counts as never said.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import polars as pl

from warehouse.record.cache import digest
from warehouse.record.lineage import Lineage, Version
from warehouse.record.readings import NAMED, Part, Readings, SetKey
from warehouse.record.rounds import Spellings

Label = tuple[str, str, str]  # Round, stage and laboratory.
_Slot = tuple[str, str, int]  # Property, level and day.
_Sets = dict[_Slot, frozenset[tuple[Any, ...]]]  # The results of one label. A held set has none.
_LABEL, _SLOT = ("round", "stage", "lab"), ("property", "level", "day")
_RESULT = ("replicate", "censored", "value", "mean", "sd", "n")

# The same edit may also mend a value. Then this share must be the same, with this many different numbers.
MOSTLY, BEYOND_CHANCE = 0.75, 4


class Relabelling(msgspec.Struct, frozen=True, array_like=True):
    """Versions go by their places in the file."""

    old: Label
    new: Label
    mistaken: list[tuple[int, _Slot]]  # The sets that go, in each earlier version.
    carried: list[tuple[int, _Slot]]  # The sets that stayed the same, each with the first version to have it.


def relabel(
    lineage: Lineage, readings: Readings, names: Spellings, known: Mapping[str, list[Relabelling]]
) -> dict[str, list[Relabelling]]:
    """Mark the versions that were relabelled. Returns what was found in each edit, for `known` next time."""
    found = {}
    for file in (file for file in lineage.files if len(file.versions) > 1 and not file.withdrawn):
        edits, chain = _Edits(file.versions, readings, names), ""
        for place, version in enumerate(file.versions):
            spelled = [names["round"][part.round] for part in version.summary.parts]
            chain = digest(chain, version.number, version.summary.identity, spelled)
            if place and version.format > 1 and not version.summary.whole:
                found[chain] = known[chain] if chain in known else list(edits.relabellings(place))
                for each in found[chain]:
                    _mark(file.versions, version, each)
    return found


def _mark(versions: Sequence[Version], edit: Version, found: Relabelling) -> None:
    edit.relabels.append((found.old, found.new))
    for place, slot in found.mistaken:
        versions[place].mistaken.setdefault(found.old[0], {})[_key(found.old, slot)] = edit
    for place, slot in found.carried:
        first = versions[place].first_sent(found.old[0], _key(found.old, slot))
        edit.carried.setdefault(found.new[0], {})[_key(found.new, slot)] = first


def _key(label: Label, slot: _Slot) -> SetKey:
    return slot[0], slot[1], label[1], label[2], slot[2]


@dataclass
class _Edits:
    """The versions of one file."""

    versions: Sequence[Version]
    readings: Readings
    names: Spellings

    def __post_init__(self) -> None:
        self._rounds: dict[tuple[int, str], dict[Label, _Sets]] = {}

    def relabellings(self, place: int) -> Iterator[Relabelling]:
        earlier = [at for at in range(place) if not self.versions[at].summary.whole]
        before, after = self._changed(earlier[-1], place) if earlier else ({}, {})
        gained = defaultdict(list)
        for label, sets in after.items():
            for slot, values in sets.items():
                if values and before.get(label, {}).get(slot) != values:
                    gained[slot, values].append(label)
        for old, sets in before.items():
            now = after.get(old, {})
            # A set that has only become unreadable is still there.
            lost = {
                slot: values
                for slot, values in sets.items()
                if values and now.get(slot) not in (values, frozenset())
            }
            # Where the label keeps its sets, as in a swap, a few equal numbers may be chance.
            gone = not lost.keys() <= now.keys()
            rarest = sorted((gained[each] for each in lost.items() if each in gained), key=len)[:3]
            candidates = {label for labels in rarest for label in labels} - {old}
            for new in sorted(candidates, key=lambda new: (len(set(new) - set(old)), new)):
                if _same(lost, after[new], few_suffice=gone):
                    yield self._traced(place, old, new, lost, after[new], whole=not now)
                    break

    def _traced(
        self, place: int, old: Label, new: Label, lost: _Sets, now: _Sets, whole: bool
    ) -> Relabelling:
        """Follow the mistake back through corrections, as far as other results that it was saved over."""
        mistaken: list[tuple[int, _Slot]] = []
        first: dict[_Slot, int] = {}
        later = lost
        for at in reversed(range(place)):
            sets = self._round(at, old[0]).get(old, {})
            sets = {slot: values for slot, values in sets.items() if whole or slot in lost}
            if not any(sets.values()) and (sets or self.versions[at].summary.whole):
                continue
            if mistaken and not _akin(sets, later):
                # Nor did the mistake delete any of those.
                mistaken += [(mistaken[-1][0], slot) for slot in sets]
                break
            mistaken += [(at, slot) for slot in sets]
            first |= {slot: at for slot, values in sets.items() if values and values == now.get(slot)}
            later = sets
        return Relabelling(old, new, mistaken, [(at, slot) for slot, at in first.items()])

    def _changed(self, earlier: int, later: int) -> tuple[dict[Label, _Sets], dict[Label, _Sets]]:
        """Both versions' results, under the labels whose results differ. Equal rounds are not even read."""
        parts = [self.versions[at].summary.parts for at in (earlier, later)]
        names = [{(part.round, part.name) for part in own} for own in parts]
        if names[0] <= names[1] or names[1] <= names[0]:
            return {}, {}
        rounds = {self.names["round"][name] for name, _ in names[0] ^ names[1]}
        both = [self._rows(at, rounds) for at in (earlier, later)]
        rows = pl.concat(both)
        differing = rows.filter(rows.hash_rows().is_unique()).select(_LABEL).unique()
        if differing.height < 2:
            return {}, {}
        before, after = (each.join(differing, on=_LABEL, how="semi", maintain_order="left") for each in both)
        return self._by_label(earlier, rounds, before), self._by_label(later, rounds, after)

    def _round(self, at: int, name: str) -> dict[Label, _Sets]:
        if (at, name) not in self._rounds:
            self._rounds[at, name] = self._by_label(at, [name], self._rows(at, [name]))
        return self._rounds[at, name]

    def _parts(self, at: int, rounds: Collection[str]) -> list[tuple[str, Part]]:
        named = ((self.names["round"][part.round], part) for part in self.versions[at].summary.parts)
        return [(name, part) for name, part in named if name in rounds]

    def _rows(self, at: int, rounds: Collection[str]) -> pl.DataFrame:
        version, parts = self.versions[at], self._parts(at, rounds)
        rows = self.readings.rows([(version.path, version.sha256, part) for _, part in parts])
        of_part = [place for place, (_, part) in enumerate(parts) for _ in range(part.rows)]
        return rows.with_columns(
            *(pl.col(column).replace(self.names[column]) for column in NAMED),
            round=pl.Series([name for name, _ in parts], dtype=pl.String).gather(of_part),
        ).select(*_LABEL, *_SLOT, *_RESULT)

    def _by_label(self, at: int, rounds: Collection[str], rows: pl.DataFrame) -> dict[Label, _Sets]:
        found: dict[Label, _Sets] = defaultdict(dict)
        for row in rows.iter_rows():
            sets = found[row[:3]]
            sets[row[3:6]] = sets.get(row[3:6], frozenset()) | {row[6:]}
        properties, levels, labs = (self.names[column] for column in NAMED)
        for name, part in self._parts(at, rounds):
            for measured, level, stage, lab, day in part.held:
                found[name, stage, labs[lab]][properties[measured], levels[level], day] = frozenset()
        return dict(found)


def _numbers(sets: _Sets) -> set[tuple[_Slot, tuple[Any, ...]]]:
    """Without the censored results, which many laboratories have in common."""
    return {(slot, result) for slot, values in sets.items() for result in values if not result[1]}


def _same(lost: _Sets, found: _Sets, few_suffice: bool) -> bool:
    if few_suffice and lost.items() <= found.items():
        return True
    own = _numbers(lost)
    shared = own & _numbers(found)
    return len(shared) >= MOSTLY * len(own) and len({result[2:] for _, result in shared}) >= BEYOND_CHANCE


def _akin(earlier: _Sets, later: _Sets) -> bool:
    """Whether one is a correction of the other: half of the numbers stayed."""
    one, other = _numbers(earlier), _numbers(later)
    return earlier == later or 2 * len(one & other) >= max(1, min(len(one), len(other)))

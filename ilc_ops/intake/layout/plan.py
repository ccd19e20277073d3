"""The plan of a table: the columns that give keys, and a slot for each result in a row."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from ilc_ops.intake.layout.across import across, name_keys
from ilc_ops.intake.layout.blocks import tell_repeats_apart
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.key_columns import both, choose_keys
from ilc_ops.intake.layout.result_columns import choose_results
from ilc_ops.intake.layout.roles import doubt_passed_over, letters, recognise
from ilc_ops.intake.notation.words import plain
from ilc_ops.intake.reading import Change, unclear
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

_OF_RESULTS = (
    "censored",
    "mean",
    "sd",
    "n",
    "unit",
    "expanded_uncertainty",
    "standard_uncertainty",
    "coverage_factor",
    "method",
    "instrument",
    "date",
)


_SUMMARY = ("mean", "sd", "n")


@dataclass(frozen=True)
class Slot:
    """One result in each row: the columns of its value and the like, and the keys that its headings give."""

    columns: dict[str, Column]
    keys: dict[str, str]

    @property
    def lead(self) -> Column:
        return self.columns.get("value") or self.columns["mean"]


@dataclass(frozen=True)
class Plan:
    """`others` are the columns that are not read. `guessed` is a key that headings were assumed to give."""

    keys: dict[str, Column]
    slots: list[Slot]
    others: list[Column]
    guessed: str | None

    @cached_property
    def across(self) -> list[str]:
        return [kind for kind in KEYS if any(kind in slot.keys for slot in self.slots)]

    @cached_property
    def used(self) -> list[Column]:
        own = (column for slot in self.slots for column in slot.columns.values())
        return sorted({*self.keys.values(), *own}, key=lambda column: column.index)

    @cached_property
    def leads(self) -> list[int]:
        """The indices of the columns of results and means."""
        return [column.index for column in self.used if column.field in ("value", "mean")]

    @cached_property
    def replicates_of(self) -> dict[object, list[int]]:
        """The indices of the columns of results, by their identity."""
        indices: dict[object, list[int]] = defaultdict(list)
        for slot in self.slots:
            indices[slot.lead.identity].append(slot.lead.index)
        return indices

    @property
    def how(self) -> str:
        plurals = {"property": "properties", "lab": "laboratories"}
        across = [plurals.get(kind, f"{kind}s") for kind in self.across] or ["replicates"]
        layout = f"{' and '.join(across)} across" if self.across or len(self.slots) > 1 else "tidy"
        if all("value" not in slot.columns for slot in self.slots):
            layout += ", summaries"
        used = [
            f"{column.label} as {column.field}"
            if column.field in KEYS and plain(column.title) != column.field
            else column.label
            for column in self.used
        ]
        others = [column.label + f" ({column.reason})" * bool(column.reason) for column in self.others]
        ignored = f"; ignored {_listed(others)}" if others else ""
        return f"{layout}; used {_listed(used)}{ignored}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")


def make_plan(
    columns: list[Column], rows: list[list[str]], given: Collection[str], options: FileInput, scheme: Scheme
) -> Plan | None:
    """`given` are the keys that the whole table shares. None if no column holds results."""
    recognise(columns, given, options, scheme)
    keys = choose_keys(columns, rows, options, scheme)
    choose_results(columns, rows, keys, scheme)
    if not any(column.field in ("value", "mean") for column in columns):
        return None
    if not any(column.chosen and column.field in ("value", "mean") for column in columns):
        doubt_passed_over(columns)
    tell_repeats_apart(columns, options)
    guessed = name_keys(columns, {*given, *keys}, options, scheme)
    slots = _slots(columns)
    for kind in [kind for kind in keys if any(kind in slot.keys for slot in slots)]:
        if kind != "level" or keys[kind].index > 0:
            others = [each for each in ("property", "level", "replicate") if each != kind]
            headed = [slot.lead.ref for slot in slots if kind in slot.keys]
            remedies: list[Change] = [*across(*others), {"ignore": headed}, {"ignore": [keys[kind].ref]}]
            message = f"both {keys[kind].label} and the headings over the results give the {kind}."
            raise unclear(message, remedies=remedies)
        # The corner of a table of materials says `Sample`, and labels of rows stand under it.
        keys.pop(kind).field = None
    own = (column for slot in slots for column in slot.columns.values())
    for column in (*keys.values(), *own, *(each for key in keys.values() for each in key.joined)):
        column.used = True
    return Plan(keys, slots, [column for column in columns if not column.used], guessed)


def _slots(columns: list[Column]) -> list[Slot]:
    groups: dict[object, list[Column]] = defaultdict(list)
    for column in columns:
        if column.field == "value":
            groups[column.identity].append(column)
    for column in columns:
        # A mean with no name of its own is that of the results beside it.
        if column.field == "mean" and column.identity not in groups and (column.identity or not groups):
            groups[column.identity] = [column]
    leads = sorted((column for results in groups.values() for column in results), key=lambda c: c.index)
    companions = {name: _companions(name, leads, columns) for name in _OF_RESULTS}
    slots = []
    for results in groups.values():
        _refuse_rivals(results)
        for column in results:
            own = {name: found[column] for name, found in companions.items() if column in found}
            if column is not results[0]:
                own = {name: each for name, each in own.items() if name not in _SUMMARY}
            slots.append(Slot(own | {column.field or "value": column}, column.keys))
    return slots


def _refuse_rivals(results: list[Column]) -> None:
    """`Result` and `Concentration` side by side are not two replicates."""
    unnumbered = [c for c in results if c.title and not c.chosen and not {"day", "replicate"} & set(c.keys)]
    rival = next(
        (c for c in results if c.title and unnumbered and plain(c.title) != plain(unnumbered[0].title)), None
    )
    if rival:
        numbered = [column for column in results if column not in unnumbered]
        choices = [*[numbered] * bool(numbered), *([column] for column in unnumbered[:4])]
        remedies: list[Change] = [{"columns": {"value": letters(choice)}} for choice in choices]
        message = f"both {unnumbered[0].label} and {rival.label} may hold the results."
        raise unclear(message, remedies=remedies + across("replicate", "property"))


def _companions(name: str, results: list[Column], columns: list[Column]) -> dict[Column, Column]:
    """For each column of results, the column that gives its unit, its uncertainty or the like."""
    candidates: dict[object, list[Column]] = defaultdict(list)
    for column in (
        column for column in columns if column.field == name and (column.cells or name != "censored")
    ):
        candidates[column.identity].append(column)
    served: dict[object, list[Column]] = defaultdict(list)
    for result in results if candidates else ():
        served[result.identity if result.identity in candidates else ()].append(result)
    pairs: dict[Column, Column] = {}
    for identity in set(served) & set(candidates):
        pairs |= _paired(name, served[identity], candidates[identity])
    return pairs


def _paired(name: str, results: list[Column], found: list[Column]) -> dict[Column, Column]:
    if len(found) > 1 and len(results) == 1:
        exact = [column for column in found if plain(column.title) == plain(name)]
        idle = ("date", "method", "instrument", *(() if results[0].field == "mean" else _SUMMARY))
        if len(exact) != 1 and name not in idle:
            remedies = [{"columns": {name: column.ref}} for column in found[:4]]
            raise unclear(f"{both(found)} may give the {name}.", remedies=remedies)
        return {results[0]: (exact or found)[0]}
    if len(found) == 1:
        outside = not results[0].index < found[0].index < results[-1].index
        shared = name in ("unit", "method", "instrument", "date", "coverage_factor") or (
            name,
            results[0].field,
        ) == (
            "n",
            "mean",
        )
        if len({column.identity for column in results}) == 1 or (outside and shared):
            return dict.fromkeys(results, found[0])
        if name == "censored" and found[0].index > results[-1].index:
            # It cannot be told which result of the row is marked, so all are.
            return dict.fromkeys(results, found[0])
        if outside and name != "censored":
            # One mean or uncertainty beside results of several kinds belongs to none of them.
            return {}
    # Otherwise each stands after its own results, or before them if it is a sign.
    pairs: dict[Column, Column] = {}
    waiting: list[Column] = []
    flags = found[0].index > results[0].index and any("flag" in plain(each.title) for each in found)
    before = name == "censored" and found[-1].index < results[-1].index and not flags
    for column in sorted((*results, *found), key=lambda column: column.index, reverse=before):
        if column.field == name:
            pairs |= dict.fromkeys(waiting, column)
            waiting = []
        elif waiting and waiting[-1].identity == column.identity and name != "censored":
            waiting.append(column)
        else:
            waiting = [column]
    return pairs

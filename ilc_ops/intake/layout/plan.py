"""The plan of a table: the columns that give keys, and a slot for each result in a row."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

from ilc_ops.intake.layout.across import choose_results, name_keys
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS, NAMED_KEYS, is_lab, read_heading
from ilc_ops.intake.notation.words import NAME_WORDS, plain, statistic
from ilc_ops.intake.reading import quoted, unclear
from ilc_ops.intake.values.quantities import is_qualifier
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
        ignored = f"; ignored {_listed([column.label for column in self.others])}" if self.others else ""
        return f"{layout}; used {_listed(used)}{ignored}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")


def make_plan(
    columns: list[Column], rows: list[list[str]], given: Collection[str], options: FileInput, scheme: Scheme
) -> Plan | None:
    """`given` are the keys that the whole table shares. None if no column holds results."""
    _recognise(columns, given, scheme)
    keys = _key_columns(columns, options)
    choose_results(columns, rows, options)
    if not any(column.field in ("value", "mean") for column in columns):
        return None
    guessed = name_keys(columns, {*given, *keys}, options, scheme)
    slots = _slots(columns)
    for kind in [kind for kind in keys if any(kind in slot.keys for slot in slots)]:
        if kind != "level" or keys[kind].index > 0:
            raise unclear(
                f"both {keys[kind].label} and the headings over the results give the {kind}. Set "
                "input.across, or list the column in input.ignore."
            )
        # The corner of a table of materials says `Sample`, and labels of rows stand under it.
        keys.pop(kind).field = None
    used = {column.index for column in keys.values()}
    used |= {column.index for slot in slots for column in slot.columns.values()}
    return Plan(keys, slots, [column for column in columns if column.index not in used], guessed)


def _recognise(columns: list[Column], given: Collection[str], scheme: Scheme) -> None:
    """Let cells say what a column is where its heading does not."""

    def counts(name: str) -> bool:
        return len(name) > 4 and "replicate" in read_heading(name, scheme).keys

    tests: dict[str, Callable[[str], object]] = {
        "lab": lambda name: is_lab(name, scheme),
        "property": scheme.names["property"].candidates,
        "replicate": counts,
    }
    for column in (column for column in columns if not column.chosen and column.cells):
        cells = column.cells[:200] if column.field in (None, *NAMED_KEYS) else ()
        names = {cell for cell in cells if not statistic(cell)}
        if column.field in (None, "aside", "remark") and any(map(is_qualifier, column.cells)):
            column.field, column.names = "censored", []
        elif column.field == "expanded_uncertainty" and column.title == "u" and not column.coverage:
            column.field = "standard_uncertainty"
        elif names and column.field and all(map(counts, names)):
            # A table on its side: the corner names the headings across.
            column.field, column.across = "replicate", column.field
        elif names and not (column.field or column.keys or column.number or column.has_figures()):
            known = {*given, *(each.field for each in columns)}
            fitting = (kind for kind, test in tests.items() if kind not in known and all(map(test, names)))
            column.field = next(fitting, None)


def _key_columns(columns: list[Column], options: FileInput) -> dict[str, Column]:
    """One column for each key. Of two, a code comes before a name, and the key's own word before another."""
    keys = {}
    for kind in KEYS:
        rivals = [c for c in columns if c.field == kind and c.cells and kind not in options.cells]
        coded = [c for c in rivals if not NAME_WORDS & set(plain(c.title).split())] or rivals
        best = [c for c in coded if plain(c.title) == kind] or coded
        if any(column.cells != best[0].cells for column in best):
            raise unclear(
                f"{_both(best)} may give the {kind}. Name one in input.columns.{kind}; if they are two "
                "tables, put one under the other."
            )
        if best:
            keys[kind] = best[0]
    return keys


def _both(columns: list[Column]) -> str:
    return "both " + " and ".join(f"{quoted(each.title)} (column {each.letter})" for each in columns[:2])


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
        raise unclear(
            f"both {unnumbered[0].label} and {rival.label} may hold the results. Name the right one in "
            "input.columns.value."
        )


def _companions(name: str, results: list[Column], columns: list[Column]) -> dict[Column, Column]:
    """For each column of results, the column that gives its unit, its uncertainty or the like."""
    candidates: dict[object, list[Column]] = defaultdict(list)
    for column in (column for column in columns if column.field == name):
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
            raise unclear(f"{_both(found)} may give the {name}. Name one in input.columns.{name}.")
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
        if outside and name != "censored":
            # One mean or uncertainty beside results of several kinds belongs to none of them.
            return {}
    # Otherwise each stands after its own results, or before them if it is a sign.
    pairs: dict[Column, Column] = {}
    waiting: list[Column] = []
    for column in sorted((*results, *found), key=lambda column: column.index, reverse=name == "censored"):
        if column.field == name:
            pairs |= dict.fromkeys(waiting, column)
            waiting = []
        elif waiting and waiting[-1].identity == column.identity and name != "censored":
            waiting.append(column)
        else:
            waiting = [column]
    return pairs

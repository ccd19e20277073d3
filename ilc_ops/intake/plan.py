"""The plan of a table: the columns that give keys, and a slot for each result in a row."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from ilc_ops.intake.across import choose_results, name_keys, unclear
from ilc_ops.intake.columns import Column
from ilc_ops.intake.entry_values import is_qualifier
from ilc_ops.intake.headings import KEYS, is_lab, read_heading
from ilc_ops.intake.labels import statistic
from ilc_ops.intake.words import NAME_WORDS, plain
from ilc_ops.scheme import Scheme
from ilc_ops.settings.input import FileInput

_OF_RESULTS = (
    "censored",
    "mean",
    "sd",
    "n",
    "unit",
    "expanded_uncertainty",
    "coverage_factor",
    "method",
    "date",
)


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

    @property
    def across(self) -> list[str]:
        return [kind for kind in KEYS if any(kind in slot.keys for slot in self.slots)]

    @property
    def how(self) -> str:
        across = [
            {"property": "properties", "lab": "laboratories"}.get(kind, f"{kind}s") for kind in self.across
        ]
        layout = (
            f"{' and '.join(across)} across"
            if across
            else "replicates across"
            if len(self.slots) > 1
            else "tidy"
        )
        if all("value" not in slot.columns for slot in self.slots):
            layout += ", summaries"
        used = {column.index: column for column in self.keys.values()}
        used |= {column.index: column for slot in self.slots for column in slot.columns.values()}
        ignored = f"; ignored {_listed(self.others)}" if self.others else ""
        return f"{layout}; used {_listed([used[index] for index in sorted(used)])}{ignored}"


def _listed(columns: list[Column]) -> str:
    names = [
        column.label
        + (f" as {column.field}" if column.field in KEYS and plain(column.title) != column.field else "")
        for column in columns
    ]
    return ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")


def make_plan(
    columns: list[Column], rows: list[list[str]], given: Collection[str], options: FileInput, scheme: Scheme
) -> Plan | None:
    """`given` are the keys that the whole table shares. None if no column holds results."""
    _recognise(columns, given, options, scheme)
    keys = _key_columns(columns, options)
    choose_results(columns, rows, options)
    if not any(column.field in ("value", "mean") for column in columns):
        return None
    guessed = name_keys(columns, {*given, *keys}, options, scheme)
    slots = _slots(columns)
    for kind in [kind for kind in keys if any(kind in slot.keys for slot in slots)]:
        if kind != "level" or keys[kind].index > 0:
            raise unclear(
                f"both {keys[kind].label} and the headings over the results give the {kind}. Set input.across, "
                "or list the column in input.ignore."
            )
        # The corner of a table of materials says `Sample`, and labels of rows stand under it.
        keys.pop(kind).field = None
    used = {column.index for column in keys.values()}
    used |= {column.index for slot in slots for column in slot.columns.values()}
    return Plan(keys, slots, [column for column in columns if column.index not in used], guessed)


def _recognise(columns: list[Column], given: Collection[str], options: FileInput, scheme: Scheme) -> None:
    """Let cells say what a column is where its heading does not."""
    fields = {column.field for column in columns}
    for column in (column for column in columns if not column.chosen and column.cells):
        if column.field in (None, "aside", "remark") and any(map(is_qualifier, column.cells)):
            column.field, column.names = "censored", []
        elif column.field == "expanded_uncertainty" and column.title == "u" and not column.coverage:
            # The lower-case letter is the standard uncertainty.
            column.field = "aside"
        elif column.field in ("lab", "level", "property") or (column.field is None and not column.keys):
            names = {cell for cell in column.cells[:200] if not statistic(cell)}
            if not names:
                continue
            if column.field and all(
                "replicate" in read_heading(name, scheme).keys and len(name) > 4 for name in names
            ):
                # A table on its side: the corner names the headings across.
                column.field, column.across = "replicate", column.field
            elif (
                column.field is None
                and not column.number
                and not any(map(str.isdigit, names))
                and not column.has_figures()
            ):
                if "lab" not in (*fields, *given) and all(is_lab(name, scheme) for name in names):
                    column.field = "lab"
                elif "property" not in (*fields, *given) and all(
                    map(scheme.names["property"].candidates, names)
                ):
                    column.field = "property"
                elif "replicate" not in fields and all(
                    "replicate" in read_heading(name, scheme).keys and len(name) > 4 for name in names
                ):
                    column.field = "replicate"
                fields.add(column.field)


def _key_columns(columns: list[Column], options: FileInput) -> dict[str, Column]:
    """One column for each key. Of two, a code comes before a name, and the key's own word before another."""
    keys = {}
    for kind in KEYS:
        rivals = [c for c in columns if c.field == kind and c.cells and kind not in options.cells]
        coded = [c for c in rivals if not NAME_WORDS & set(plain(c.title).split())] or rivals
        best = [c for c in coded if plain(c.title) == kind] or coded
        if any(column.cells != best[0].cells for column in best):
            raise unclear(
                f"both {best[0].label} (column {best[0].letter}) and {best[1].label} (column {best[1].letter}) "
                f"may give the {kind}. Name one in input.columns.{kind}; put tables under each other."
            )
        if best:
            keys[kind] = best[0]
    return keys


def _slots(columns: list[Column]) -> list[Slot]:
    groups: dict[object, list[Column]] = defaultdict(list)
    for column in columns:
        if column.field == "value":
            groups[column.identity].append(column)
    for column in columns:
        # A mean with no name of its own is that of the results beside it.
        if column.field == "mean" and column.identity not in groups and (column.identity or not groups):
            groups[column.identity] = [column]
    slots = []
    for results in groups.values():
        _refuse_rivals(results)
        for column in results:
            own = {column.field or "value": column}
            for name in _OF_RESULTS:
                summary = name in ("mean", "sd", "n")
                if name not in own and not (summary and column is not results[0]):
                    found = _companion(name, column, columns, len(groups) > 1)
                    own |= {name: found} if found else {}
            slots.append(Slot(own, column.keys))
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


def _companion(name: str, result: Column, columns: list[Column], several: bool) -> Column | None:
    """The column that gives a result's unit, uncertainty or the like."""
    own = [c for c in columns if c.field == name and c.identity and c.identity == result.identity]
    found = own or [c for c in columns if c.field == name and not c.identity]
    if len(found) == 1 and (own or not several or name in ("unit", "method", "date", "coverage_factor")):
        return found[0]
    results = [column for column in columns if column.field == result.field]
    if len(found) > 1 and len(results) == 1:
        exact = [column for column in found if plain(column.title) == plain(name)]
        if (
            len(exact) != 1
            and name not in ("date", "method")
            and (result.field == "mean" or name not in ("mean", "sd", "n"))
        ):
            raise unclear(
                f"both {found[0].label} and {found[1].label} may give the {name}. Name one in input.columns.{name}."
            )
        return (exact or found)[0]
    if len(found) == 1 and name == "n" and result.field == "mean":
        return found[0]
    if len(found) == 1 and found[0].index > results[-1].index and name != "censored":
        # One column after results of several kinds belongs to none of them.
        return None
    # Otherwise each stands after its own results, or before them if it is a sign.
    ordered = sorted((*results, *found), key=lambda column: column.index, reverse=name == "censored")
    for column in ordered[ordered.index(result) + 1 :]:
        if column.field == name:
            return column
        if column.identity != result.identity or len(found) == len(results):
            break
    return None

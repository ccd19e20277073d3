"""The coordinator's own tables: decisions, given values, test items and remarks.

A mistake in one stops the scheme, since a decision that is passed over would change scores.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from ilc_ops.errors import InputError, nearest
from ilc_ops.intake.cells.sheet import Sheet, letter
from ilc_ops.intake.notation.dates import read_dates
from ilc_ops.intake.notation.decimal_mark import Dialect, read_numbers
from ilc_ops.intake.notation.words import STAGES, field_of, plain
from ilc_ops.intake.reading import NAMES, place, quoted
from ilc_ops.intake.values.keys import as_text, clean, ordinals, respelled
from ilc_ops.model import units
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import DECISIONS, ITEMS, REMARKS, VALUES, Scheme


@dataclass(frozen=True)
class _Side:
    schema: pl.Schema
    required: tuple[str, ...]


SIDES = {
    "decisions": _Side(DECISIONS, ("action", "reason")),
    "values": _Side(VALUES, ()),
    "items": _Side(ITEMS, ("item", "value")),
    "remarks": _Side(REMARKS, ("remark",)),
}
_CHOICES = {
    "stage": STAGES,
    "action": {"exclude": "exclude", "keep": "keep"},
    "occasion": {"homogeneity": "homogeneity", "stability": "stability"},
}
_FREE_TEXT = ("reason", "public_reason", "remark", "answer")


def side_table(kind: str, frame: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """A caller's frame of `decisions`, `values`, `items` or `remarks`, checked as the file would be."""
    frame = frame.drop("source_row", strict=False)
    if nested := [name for name, dtype in frame.schema.items() if dtype.is_nested() or dtype.is_object()]:
        raise InputError(f"{kind}: column {quoted(nested[0])} holds neither text nor numbers.")
    names = _columns(kind, frame.columns, kind)
    rows = frame.select(
        *(pl.nth(at).alias(name) for at, name in names.items()),
        source_row=pl.int_range(1, pl.len() + 1, dtype=pl.Int32),
    )
    return _Table(kind, rows, kind, scheme).checked(scheme.input, None)


def from_sheet(kind: str, sheet: Sheet, file: str, options: FileInput, scheme: Scheme) -> pl.DataFrame:
    """The table in a CSV file. Titles above the header, empty rows and lines after a # are passed over."""
    if not (rows_found := headed(sheet, partial(side_field, kind))):
        return SIDES[kind].schema.to_frame()
    (top, header), *body = rows_found
    names = _columns(kind, header, place(file, row=top))
    refuse_unheaded(header, body, file)
    columns = {
        name: [(row[at] if at < len(row) else "") or None for _, row in body] for at, name in names.items()
    }
    rows = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)).with_columns(
        source_row=pl.Series([number for number, _ in body], dtype=pl.Int32)
    )
    return _Table(kind, rows, file, scheme).checked(options, sheet.separator)


def headed(sheet: Sheet, field: Callable[[str], str | None]) -> list[tuple[int, list[str]]]:
    """The numbered rows from the header on, which is the row in which `field` knows most headings."""
    filled = [
        (number, row)
        for number, row in zip(sheet.numbers, sheet.rows, strict=True)
        if any(row) and not (row[0].startswith("#") and (row[0][1:2] in " #" or not any(row[1:])))
    ]
    known = [len(set(map(field, row)) - {None}) for _, row in filled[:20]]
    start = known.index(max(known)) if filled else 0
    if start and known[start] == 1:
        # One word may be a name that looks like a heading. Rows as full above it are then no titles.
        widths = [sum(map(bool, row)) for _, row in filled[: start + 1]]
        start = next((at for at, width in enumerate(widths) if width >= max(widths[-1], 2)), start)
    return filled[start:]


def refuse_unheaded(header: list[str], body: list[tuple[int, list[str]]], file: str) -> None:
    for number, row in body:
        beyond = [at for at, cell in enumerate(row) if cell and at and not "".join(header[at : at + 1])]
        if beyond:
            raise InputError(
                f"{place(file, row=number)}: {quoted(row[beyond[0]])} in column {letter(beyond[0])} has no "
                "heading. Put quotation marks round a text or number that has the separator in it."
            )


def side_field(kind: str, heading: str) -> str | None:
    names = (plain(heading).replace(" ", "_"), field_of(heading))
    return next((name for name in names if name in SIDES[kind].schema and name != "source_row"), None)


def _columns(kind: str, headings: list[str], where: str) -> dict[int, str]:
    """An unknown heading is refused: were it a misspelt key, its rows would apply to everything."""
    valid = list(SIDES[kind].schema)[:-1]
    names: dict[int, str] = {}
    for at, heading in enumerate(headings):
        name = side_field(kind, heading)
        if name in names.values():
            raise InputError(f"{where}: two columns give the {name}. Keep one.")
        if name:
            names[at] = name
        elif heading and field_of(heading) != "remark" and plain(heading) not in ("source", "unnamed 0"):
            raise InputError(
                f"{where}: {quoted(heading)} is not a column of {kind}. {nearest(heading, valid)}"
            )
    if lacking := [name for name in SIDES[kind].required if name not in names.values()]:
        raise InputError(f"{where}: there is no column '{lacking[0]}'. The columns are {', '.join(valid)}.")
    return names


class _Table:
    def __init__(self, kind: str, rows: pl.DataFrame, file: str, scheme: Scheme) -> None:
        self._kind, self._rows, self._file, self._scheme = kind, rows, file, scheme

    def checked(self, options: FileInput, separator: str | None) -> pl.DataFrame:
        side = SIDES[self._kind]
        if self._rows.is_empty():
            return side.schema.to_frame()
        present = [name for name in side.schema if name in self._rows.columns and name != "source_row"]
        numeric = {name: self._rows[name] for name in present if side.schema[name] == pl.Float64}
        groups = self._rows.select(name for name in ("property", "level") if name in present)
        numbers = read_numbers(numeric, groups, options, Dialect(separator)).columns
        columns = {name: pl.lit(None) for name in side.schema} | {"source_row": pl.col("source_row")}
        for name in present:
            read = self._number(name, numbers[name]) if name in numeric else self._other(name, options)
            columns[name] = pl.lit(read)
        table = self._rows.with_columns(**columns).select(list(side.schema)).cast(side.schema)
        for name in side.required:
            if name != "value":
                self._refuse(table[name].is_null(), None, f"the {name} is missing")
        if self._kind == "values":
            self._check_values(table)
        if self._kind == "items":
            table = table.with_columns(pl.col("occasion").fill_null("homogeneity"))
            key = pl.struct("round", "property", "level", "item", "portion", "occasion")
            again = table.select(~key.is_first_distinct() & pl.col("portion").is_not_null()).to_series()
            self._refuse(again, "portion", "is given twice for this item")
            table = table.drop_nulls("value")
        return table

    def _refuse(self, rows: pl.Series, name: str | None, problem: str | pl.Series) -> None:
        if rows.any():
            at = int(rows.fill_null(False).arg_true()[0])
            subject = f"{name} {quoted(self._rows[name][at])} " if name else ""
            cause = problem if isinstance(problem, str) else problem[at]
            raise InputError(f"{place(self._file, row=self._rows['source_row'][at])}: {subject}{cause}.")

    def _number(self, name: str, read: pl.DataFrame) -> pl.Series:
        if "problem" in read.columns:
            self._refuse(read["problem"].is_not_null(), name, read["problem"])
        if "censored" in read.columns:
            self._refuse(read["censored"].is_not_null(), name, "cannot be a limit")
        if "unit" in read.columns:
            properties = self._rows.get_column("property", default=read["unit"].clear(len(read)))
            declared = [self._scheme.settings_of(str(each or "")).unit for each in properties]
            foreign = [
                # A percentage could as well be relative, unless it is the level itself.
                bool(own)
                and (
                    units.shift(own, unit or "") != 0
                    or (own == "%" and "_" in name and name != "assigned_value")
                )
                for own, unit in zip(read["unit"], declared, strict=True)
            ]
            where = "and its unit in the column `unit`" if self._kind == "values" else "in the results' unit"
            self._refuse(pl.Series(foreign), name, f"has a unit. Give the bare number, {where}")
        return read["number"]

    def _other(self, name: str, options: FileInput) -> pl.Series:
        column = self._rows[name]
        if name == "date":
            dates, problems = read_dates(column, options.date_order)
            for text, problem in sorted(problems.items()):
                self._refuse(column.cast(pl.String) == text, name, problem)
            return dates
        if name in ("day", "replicate"):
            numbers, bad = ordinals(column)
            if bad is not None:
                self._refuse(bad, name, "is not a whole number")
            return numbers
        tidied = str.strip if name in _FREE_TEXT else clean
        texts = respelled(as_text(column), lambda text: tidied(text) or None)
        if name in _CHOICES:
            return self._chosen(name, texts, _CHOICES[name])
        for text in texts.drop_nulls().unique(maintain_order=True) if name in NAMES else ():
            if len(meant := self._scheme.names[name].candidates(text)) > 1:
                self._refuse(texts == text, name, f"may be {' or '.join(meant)}")
        return texts

    def _chosen(self, name: str, texts: pl.Series, choices: Mapping[str, str]) -> pl.Series:
        for text in texts.drop_nulls().unique(maintain_order=True):
            if plain(text) not in choices:
                self._refuse(texts == text, name, f"is not one of {', '.join(sorted(set(choices.values())))}")
        return respelled(texts, lambda text: choices[plain(text)])

    def _check_values(self, table: pl.DataFrame) -> None:
        self._refuse(table["sd_pt"] <= 0, "sd_pt", "is not above 0")
        self._refuse(table["u_assigned"] < 0, "u_assigned", "is negative")
        keys = pl.struct(self._scheme.names[name].keys(table[name]) for name in NAMES[:3])
        for name in ("assigned_value", "u_assigned", "sd_pt"):
            rows = table.select(key=keys, number=name)
            number = pl.col("number")
            differs = rows.select(number != number.drop_nulls().first().over("key")).to_series()
            self._refuse(differs, name, "differs from an earlier row for the same round, property and level")

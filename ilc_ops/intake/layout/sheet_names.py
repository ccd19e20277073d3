"""What the names of a workbook's sheets stand for."""

from dataclasses import replace

import polars as pl

from ilc_ops.intake.layout.account import Account
from ilc_ops.intake.layout.headings import declared_as, is_lab, labelled, likely_kind
from ilc_ops.intake.layout.tables import Table
from ilc_ops.intake.notation.words import PLURAL_RESULTS, SHEET_WORDS, plain, statistic
from ilc_ops.intake.reading import Guess, quoted, unclear
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme


def stated_key(name: str | None, options: FileInput, scheme: Scheme) -> dict[str, str]:
    """The key that a sheet's name gives by a setting, a declaration or its own wording (`Sample A`)."""
    if name is None or options.sheet_names == "nothing":
        return {}
    if options.sheet_names:
        return {options.sheet_names: name}
    if not name.isdigit() and (declared := declared_as(name, scheme)):
        return declared
    if label := labelled(name):
        return {label[0]: label[1]}
    return {"property": name} if len(name) > 1 and likely_kind([name]) == "property" else {}


def name_tables(tables: list[Table], options: FileInput, scheme: Scheme) -> list[Table]:
    """Where several sheets lack the key that would tell them apart, their names give it."""
    unnamed = [
        table
        for table in tables
        if _says_something(table.sheet) and not stated_key(table.sheet, options, scheme)
    ]
    if options.sheet_names or len({table.sheet for table in tables}) < 2 or not unnamed:
        return tables
    names = list(dict.fromkeys(table.sheet or "" for table in unnamed))
    lacking = {
        kind for kind in ("lab", "property", "level") if all(kind not in t.entries.columns for t in unnamed)
    }
    likely = likely_kind(names)
    if "lab" in lacking:
        kind = "lab" if all(is_lab(name, scheme) for name in names) else None
    elif "property" in lacking:
        kind = "level" if likely == "level" and "level" in lacking else "property"
    else:
        kind = "level" if "level" in lacking and _overlap(tables) else None
        across = [
            slot.keys["property"]
            for t in unnamed
            if t.plan and t.plan.guessed == "property"
            for slot in t.plan.slots
        ]
        if kind and likely != "level" and across and likely_kind(across) != "property":
            raise unclear(
                "the sheets may be properties and their columns levels, or the other way round.",
                remedies=[{"sheet_names": "property"}, {"sheet_names": "level"}],
            )
    if kind is None:
        return tables
    return [
        replace(
            table,
            entries=table.entries.with_columns(pl.lit(table.sheet).alias(kind)),
            shared={**table.shared, kind: table.sheet or ""},
        )
        if any(table is each for each in unnamed)
        else table
        for table in tables
    ]


def doubt_statistics(tables: list[Table], accounts: list[Account], scheme: Scheme) -> None:
    """A sheet named `z-scores` that becomes a property or level most likely holds no results."""
    named = {table.sheet for table in tables if table.sheet in table.shared.values()}
    doubted = {
        name
        for name in filter(None, named)
        if "plainly" in (statistic(name), statistic(name.removesuffix("s"))) and not declared_as(name, scheme)
    }
    others = list(dict.fromkeys(table.sheet for table in tables if table.sheet not in doubted))
    for account in (each for each in accounts if others and each.sheet.name in doubted):
        message = f"the sheet {quoted(account.sheet.name)} is taken for results, but may hold statistics."
        account.doubts.append(Guess(message, [{"sheets": others}, {"sheets": [*others, *sorted(doubted)]}]))


def _says_something(name: str | None) -> bool:
    """`Sheet2`, `Results (2)` and `Data old` do not."""
    words = {word for word in plain(name or "").split() if not word.isdigit()}
    return bool(name) and not (words and words <= SHEET_WORDS | PLURAL_RESULTS | {"result"})


def _overlap(tables: list[Table]) -> bool:
    """Whether two sheets have results of the same laboratory for the same property."""
    sheets: dict[tuple[object, ...], str | None] = {}
    for table in tables:
        keys = table.entries.select(
            name for name in ("round", "stage", "day", "property", "lab") if name in table.entries.columns
        )
        if any(sheets.setdefault(key, table.sheet) != table.sheet for key in keys.iter_rows()):
            return True
    return False

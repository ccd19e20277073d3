"""Settings that may mend what is wrong with a whole reading. They are only candidates, to be tried."""

from collections.abc import Sequence

import polars as pl

from ilc_ops.intake.layout import blocks, contents
from ilc_ops.intake.layout.across import NO_LAB
from ilc_ops.intake.layout.key_columns import key_remedies, lab_remedies
from ilc_ops.intake.layout.roles import letters
from ilc_ops.intake.layout.tables import Table
from ilc_ops.intake.reading import Change, Reading, Refusal

_MOST_ROWS = 12


def for_lacking(key: str, table: Table, tables: int, stem: str) -> list[Change]:
    """Where a key may be that a table does not name. The last resort is the name of the file."""
    columns = [*table.plan.used, *table.plan.others] if table.plan else []
    found: list[Change] = [{"sheet_names": key}] if table.sheet and tables > 1 else []
    if key == "lab":
        found += lab_remedies(columns, table.entries.columns)
    else:
        texts = [c for c in columns if c.field is None and c.sample and not contents.is_measured(c.sample)]
        found += [{"columns": {key: column.ref}} for column in texts[:3]]
    return found if key == "round" or {"number_labs": True} in found else [*found, {"defaults": {key: stem}}]


def gathered(
    refusals: Sequence[tuple[Refusal, str | None]], tables: list[Table], reading: Reading, stem: str
) -> dict[str, list[Change]]:
    """By the code of an error. Those of a refusal come first, since nothing else shows until it is mended."""
    found: dict[str, list[Change]] = {}
    for refusal, sheet in refusals[:1]:
        others = list(dict.fromkeys(t.sheet for t in tables if t.sheet not in {name for _, name in refusals}))
        # A sheet may be refused only for the laboratory that this one, as its cover, would give.
        others = others or [name for each, name in refusals if str(each) == NO_LAB != str(refusal)]
        # Beside sheets that were understood, one that was not is most likely something else.
        leave_out: list[Change] = [{"sheets": others}] if sheet and others else []
        found[refusal.code] = [*leave_out, *refusal.remedies]
        if str(refusal) == NO_LAB and refusal.code != "missing-key":
            by_sheet: list[Change] = [{"sheet_names": "lab"}] * (len(refusals) > 1)
            found[refusal.code] = [*by_sheet, *found[refusal.code], {"defaults": {"lab": stem}}]
    errors = reading.findings.filter(severity="error") if len(reading.findings) else reading.findings
    for code in dict.fromkeys([*errors["code"], *reading.remedies]):
        if code in errors["code"]:
            own = _for_rows(code, errors.filter(code=code)["source_row"], tables)
            found[code] = [*found.get(code, ()), *reading.remedies.get(code, ()), *own]
    return {code: remedies for code, remedies in found.items() if remedies}


def _for_rows(code: str, rows: pl.Series, tables: list[Table]) -> list[Change]:
    plan = tables[0].plan
    if plan is None:
        return []
    unknown = [
        c for c in plan.others if c.field != "ignored" and c.sample and not contents.is_measured(c.sample)
    ]
    sheets = list(dict.fromkeys(table.sheet for table in tables))
    found: list[Change] = []
    if code == "duplicate-result":
        if len(sheets) > 1:
            found += [{"sheet_names": kind} for kind in ("level", "property", "lab", "round")]
            found += [{"sheets": [name]} for name in sheets[:3]]
        sections = (table.entries.get_column("section", default=rows[:1]).n_unique() for table in tables)
        in_blocks = len(tables) > len(sheets) or max(sections) > 1
        found += blocks.REMEDIES * in_blocks
        found += [{"ignore": [column.ref]} for name, column in plan.keys.items() if name == "replicate"]
        lacking = {"property", "level", "day", "round"} - {*plan.keys, *plan.across}
        for column in [column for column in unknown if len(set(column.sample)) > 1][:3]:
            found += key_remedies(column, lacking)[:-1]
        if not in_blocks and len(sheets) == 1 and 4 * len(rows) > len(tables[0].entries):
            found += [{"blocks": kind} for kind in ("level", "day", "replicate")]
    elif code == "incomplete-summary":
        found += [
            {"columns": {"n": column.ref}} for column in unknown if column.has_figures() and not column.field
        ][:3]
        found.append({"columns": {"value": letters([slot.lead for slot in plan.slots])}})
    elif code in ("missing-key", "statistic-or-lab"):
        found += [{"fill_down": True}]
        if len(sheets) == 1 and rows.n_unique() <= min(
            max(2, tables[0].entries["source_row"].n_unique() // 3), _MOST_ROWS
        ):
            found.append({"ignore_rows": sorted(rows.unique())})
    return found

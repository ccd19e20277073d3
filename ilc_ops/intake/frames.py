"""Tables that polars reads whole: a caller's frame, Parquet, and large tidy text."""

import io
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.delimited import HEAD_BYTES, read_sheet
from ilc_ops.intake.cells.sheet import Number, Sheet
from ilc_ops.intake.layout.account import Account
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.plan import Plan
from ilc_ops.intake.layout.table_start import find_header
from ilc_ops.intake.layout.tables import Context, Table, plan_of, shared_by
from ilc_ops.intake.notation.words import NULLS, field_of, is_moment, mentions_statistic, statistic
from ilc_ops.intake.reading import NAMES, Refusal, quoted, unclear
from ilc_ops.intake.values.flags import is_flag
from ilc_ops.intake.values.quantities import NUMERIC
from ilc_ops.model.results import SCHEMA
from ilc_ops.settings.input import FileInput
from ilc_ops.stats.frames import aligned

_SAMPLE = 200
_IDLE = ("aside", "remark", "ignored")
_TIDY = (*KEYS, *NUMERIC, "censored", "unit", "method", "instrument", "date")


def read_parquet(content: bytes) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        limits.check(len(scan.collect_schema()), limits.COLUMNS, "columns")
        limits.check(scan.select(pl.len()).collect().item(), limits.PARQUET_ROWS, "rows")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise Refusal("unreadable-file", "it is a damaged Parquet file. Write it again.") from None


def tidy_frame(frame: pl.DataFrame, context: Context, accounts: list[Account]) -> Table | Sheet:
    """A typed frame's entries if it is tidy; otherwise its cells, to be read like any sheet."""
    for name, dtype in frame.schema.items():
        if dtype.is_nested() or dtype.is_object() or dtype in (pl.Binary, pl.Duration):
            if field_of(name) in _TIDY:
                raise unclear(f"column '{name}' is of type {dtype}, not text or numbers.")
            frame = frame.drop(name)
    if (
        "scheme" in frame.columns
        and frame["scheme"].n_unique() > 1
        and "scheme" not in context.options.ignore
    ):
        raise unclear(
            "the column 'scheme' names several schemes, which must not be pooled. Give one at a time."
        )
    if _is_by_row(context.options):
        limits.check_extent(*frame.shape)
        return _cells(frame)
    shared = {**context.weak, **context.firm}
    plan: Plan | None = None
    own = {"lab", "value"} <= set(frame.columns) or {"lab", "mean", "sd", "n"} <= set(frame.columns)
    if own and set(frame.columns) <= set(SCHEMA) and not (context.options.columns or context.options.ignore):
        names = {name: name for name in frame.columns if name in _TIDY}
    else:
        head = _cells(frame.head(_SAMPLE))
        header = find_header(head, 0, context.options, context.scheme, main=0)
        accounts[:] = [Account(head, read=set(head.numbers[1:]))]
        plan = plan_of(head, header, len(head.rows), shared, context, accounts[0]) if header else None
        if plan is None or not (
            _is_tidy(plan, shared)
            and _stay_empty(frame, plan)
            and _has_no_flags(frame, plan, context.options)
        ):
            limits.check_extent(*frame.shape)
            return _cells(frame)
        names = {
            name: frame.columns[column.index] for name, column in (plan.keys | plan.slots[0].columns).items()
        }
    return _table(frame.select(**{name: frame[column] for name, column in names.items()}), 1, plan, shared)


def tidy_text(content: bytes, separator: str, context: Context, accounts: list[Account]) -> Table | None:
    """The entries of a large file in which every line is plainly one result; None for any other."""
    options = context.options
    if len(content) <= HEAD_BYTES or separator == " " or _is_by_row(options):
        return None
    head = read_sheet(content[: content.rfind(b"\n", 0, HEAD_BYTES // 8) + 1], separator)
    header = find_header(head, 0, options, context.scheme)
    if header is None or header.main is None or header.body >= len(head.rows):
        return None
    shared = shared_by(head, header.shared, context)
    accounts[:] = [Account(head, read=set(head.numbers[header.body :]))]
    try:
        plan = plan_of(head, header, len(head.rows), shared, context, accounts[0])
    except Refusal:
        return None
    if plan is None or not _is_tidy(plan, shared):
        return None
    skipped, width = head.numbers[header.body] - 1, len(head.rows[header.main])
    try:
        frame = pl.read_csv(
            content,
            has_header=False,
            separator=separator,
            skip_lines=skipped,
            schema={str(at): pl.String for at in range(width)},
        )
    except pl.exceptions.PolarsError:
        return None
    if not (_is_regular(frame, content, separator, skipped) and _stay_empty(frame, plan)):
        return None
    entries = frame.select(
        **{name: str(column.index) for name, column in (plan.keys | plan.slots[0].columns).items()}
    )
    table = _table(entries, skipped + 1, plan, shared)
    if any(entries[name].has_nulls() for name in plan.keys):
        filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        frame, entries = frame.filter(filled), table.entries.filter(filled)
        table = replace(table, entries=entries)
    return table if _is_plain(frame, plan) and _has_no_flags(frame, plan, options) else None


def _is_by_row(options: FileInput) -> bool:
    """Whether a setting needs the careful reader, which goes through the rows one by one."""
    rows = (options.first_row, options.last_row, options.last_header_row, options.ignore_rows)
    return any((*rows, options.blocks, options.number_labs, options.fill_down))


def _is_tidy(plan: Plan, shared: Mapping[str, str]) -> bool:
    """Whether the first rows settle the plan of all the rest."""
    slot = plan.slots[0]
    headed = any(column.unit or column.coverage for column in slot.columns.values())
    signs = slot.columns.get("censored")
    if any(key.joined for key in plan.keys.values()):
        return False
    if len(plan.slots) > 1 or slot.keys or headed or (signs and field_of(signs.title) != "censored"):
        return False
    keyed = "replicate" in plan.keys or all(name in plan.keys or name in shared for name in KEYS[:3])
    return all(
        column.field in _IDLE or not column.cells or (keyed and not column.field) for column in plan.others
    )


def _stay_empty(frame: pl.DataFrame, plan: Plan) -> bool:
    """A column that is empty in the first rows may turn out to be a key, or to hold results."""
    empty = (column for column in plan.others if not column.cells and column.field not in _IDLE)
    return all(frame[:, column.index].null_count() == len(frame) for column in empty)


def _has_no_flags(frame: pl.DataFrame, plan: Plan, options: FileInput) -> bool:
    """Whether no column that is passed over has a sign of censoring or the like further down."""
    others = (frame[:, column.index] for column in plan.others if column.field != "ignored")
    texts = (column.cast(pl.String) for column in others if not column.dtype.is_numeric())
    marks = (text.filter(text.str.contains(r"^\D{1,20}$")).unique() for text in texts)
    return not any(is_flag(mark, options) for own in marks for mark in own)


def _is_regular(frame: pl.DataFrame, content: bytes, separator: str, skipped: int) -> bool:
    """Whether each line gave one row, and each row that is not empty had all its fields."""
    if b'"' in content:
        lines = content.count(b"\n") + (not content.endswith(b"\n"))
        if lines != skipped + len(frame) or f'{separator} "'.encode() in content:
            return False
    if not frame[:, -1].has_nulls():
        return True
    start = 0
    for _ in range(skipped):
        start = content.index(b"\n", start) + 1
    inside = frame.select(pl.sum_horizontal(pl.all().str.count_matches(separator, literal=True).sum())).item()
    empty = frame.select(pl.all_horizontal(pl.all().is_null()).sum()).item()
    between = content.count(separator.encode(), start) - inside
    return between in ((frame.width - 1) * len(frame), (frame.width - 1) * (len(frame) - empty))


def _is_plain(frame: pl.DataFrame, plan: Plan) -> bool:
    """Whether no row needs a closer look: a key left blank, a statistic, a repeated header."""
    watched = [*plan.keys.values(), *(column for column in plan.others if column.field != "ignored")]
    spellings = frame.select(pl.col(str(column.index)).unique().implode() for column in watched)
    for column in watched:
        texts = spellings[str(column.index)][0]
        is_key = column.field in plan.keys
        if is_key and (texts.has_nulls() or (texts.str.strip_chars() == "").any()):
            return False
        words = texts.filter(~texts.str.contains(r"^\s*\p{L}?[\d\s.:/-]+$"))
        for text in words:
            if is_key and (field_of(text) == column.field or text in NULLS):
                return False
            named = column.field in ("property", "level")
            if is_moment(text) if named else len(text) > 1 and (statistic(text) or mentions_statistic(text)):
                return False
    # A unit or date that is written once is repeated down its rows, which takes the careful reader.
    repeatable = (frame[str(column.index)] for column in plan.used if column.field in ("unit", "date"))
    return all(each.null_count() in (0, len(each)) or (each == each.shift()).any() for each in repeatable)


def _table(entries: pl.DataFrame, first_row: int, plan: Plan | None, shared: Mapping[str, str]) -> Table:
    empty = [name for name in KEYS if name in entries.columns and entries[name].null_count() == len(entries)]
    entries = entries.drop(empty) if len(entries) else entries
    fields = {name: text for name, text in shared.items() if name != "remark"}
    columns = {
        name: pl.col(name).cast(pl.String).fill_null(text) if name in entries.columns else pl.lit(text)
        for name, text in fields.items()
        if name not in entries.columns or (name not in NAMES and entries[name].has_nulls())
    }
    rows = pl.int_range(first_row, first_row + len(entries), dtype=pl.Int32, eager=True)
    entries = aligned(entries.with_columns(source_row=rows, **columns), entries.to_series())
    used = {name: text for name, text in fields.items() if name not in entries.columns}
    remarks = [shared["remark"]] if "remark" in shared else []
    how = plan.how if plan else f"tidy; used {', '.join(map(quoted, entries.columns))}"
    return Table(None, entries, plan, used, [], remarks, how)


def _cells(frame: pl.DataFrame) -> Sheet:
    def text(cell: object) -> str:
        if isinstance(cell, float | int) and not isinstance(cell, bool):
            return Number(float(cell), str(cell) if isinstance(cell, int) else None) if cell == cell else ""
        return "" if cell is None else str(cell).strip()

    # By way of text, a 32-bit 0.1 stays 0.1.
    frame = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    headings = [name.strip() for name in frame.columns]
    rows = [headings, *([text(cell) for cell in row] for row in frame.iter_rows())]
    return Sheet(None, rows, range(len(rows)))

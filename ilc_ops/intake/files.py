"""Reading one submission, whatever its format."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import polars as pl

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.decoding import decode
from ilc_ops.intake.cells.delimited import SEPARATORS, find_separator, read_sheet
from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.cells.workbook import OLE, ZIP, read_workbook
from ilc_ops.intake.frames import read_parquet, tidy_frame, tidy_text
from ilc_ops.intake.layout.sheet_names import name_tables, stated_key
from ilc_ops.intake.layout.table_start import NO_HEADER
from ilc_ops.intake.layout.tables import Context, Table, read_tables
from ilc_ops.intake.notation.decimal_mark import Dialect
from ilc_ops.intake.notation.words import field_of, is_moment
from ilc_ops.intake.paths import keys_anywhere, options_for, path_keys, pattern_keys
from ilc_ops.intake.reading import Reading, Refusal, place, quoted, unclear
from ilc_ops.intake.values.entries import Origin, interpret
from ilc_ops.intake.values.keys import clean
from ilc_ops.model import findings
from ilc_ops.model.names import counted, fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import REMARKS, Scheme

# The first cell of our own forms, which are read without the settings meant for other layouts.
FORM_TITLE = "Interlaboratory comparison: results form"

_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".asc", ".xls", ".xlsx")
_NOT_A_TABLE = (
    "it is not a CSV, text, xlsx, xls, ods or Parquet table. Send it as one, move it out of the way, or set "
    "skip = true for it under [input.files]."
)
_ADVICE = {
    "round": "Add a column 'round', or put the file in a folder named after the round",
    "property": "Add a column 'property', or set input.sheet_names or input.defaults.property",
    "lab": "Add a column 'lab', or set input.columns.lab, input.cells.lab, input.sheet_names or input.path",
}


def read_file(content: bytes, name: str, scheme: Scheme, *, in_home: bool) -> Reading:
    """Read a submission. Bad content never raises: it is held, with a finding.

    `name` is the path under `inbox/` in a home, whose folders give the round and stage.
    """
    name = name.encode(errors="replace").decode()  # A file's name need not be valid Unicode.
    reader = _Reader(name, scheme, in_home)
    if reader.options.skip:
        return Reading(how="passed over, as input.skip says")
    try:
        try:
            reader.take(content)
        except Refusal as refusal:
            reader.hold(refusal)
            reader.tables = []
        return reader.reading()
    except (ValueError, LookupError, TypeError, ArithmeticError, pl.exceptions.PolarsError) as error:
        # One strange file must not stop an unattended run for all the others.
        reader = _Reader(name, scheme, in_home)
        cause = f"{type(error).__name__}: {quoted(error)}"
        reader.hold(Refusal("reader-failed", f"ilc-ops failed on it ({cause}). Send it in the tidy form."))
        return reader.reading()


def from_frame(frame: pl.DataFrame, scheme: Scheme) -> Reading:
    """Read a caller's frame. Its rows are numbered from 1."""
    reader = _Reader(None, scheme, in_home=False)
    try:
        reader.take_frame(frame, "frame")
    except Refusal as refusal:
        reader.hold(refusal)
    return reader.reading()


@dataclass
class _Reader:
    name: str | None
    scheme: Scheme
    in_home: bool
    tables: list[Table] = field(default_factory=list)
    found: list[pl.DataFrame] = field(default_factory=list)
    how: list[str] = field(default_factory=list)
    dialect: Dialect = field(default_factory=Dialect)
    whole: bool = False

    def __post_init__(self) -> None:
        self.options = options_for(self.name or "", self.scheme)
        self.firm = pattern_keys(self.name, self.scheme) if self.name else {}
        self.folders = (path_keys if self.in_home else keys_anywhere)(self.name or "", self.scheme)

    def take(self, content: bytes) -> None:
        """The content says what a file is, whatever its name."""
        limits.check(len(content), limits.FILE_BYTES, "bytes")
        if content.startswith(b"PAR1"):
            self.take_frame(read_parquet(content), "Parquet")
        elif content.startswith((ZIP, OLE)):
            self.take_workbook(content)
        else:
            self.take_text(content)

    def take_frame(self, frame: pl.DataFrame, kind: str) -> None:
        self.how.append(kind)
        table = tidy_frame(frame, self._context(None))
        self.tables = [table] if isinstance(table, Table) else read_tables(table, self._context(None))

    def take_text(self, content: bytes) -> None:
        if PurePosixPath(self.name or "").suffix.casefold() not in _TEXT_SUFFIXES:
            raise Refusal("unknown-file", _NOT_A_TABLE)
        declared = (name for kind in ("property", "level", "lab") for name in self.scheme.declared[kind])
        content, encoding, guess = decode(content, self.options.encoding, declared)
        start = content[:2000]
        if (
            start.lstrip().startswith((b"<", b"%PDF", b"{"))
            or sum(byte < 9 for byte in start) > len(start) / 5
        ):
            raise Refusal("unknown-file", _NOT_A_TABLE)
        if guess:
            message = (
                f"it is not Unicode, and was read as {encoding}, which gives {quoted(guess)}. If that is "
                "misspelt, set input.encoding."
            )
            self._note("warning", "encoding-assumed", message)
        separator = find_separator(content, self.options.separator)
        self.dialect = Dialect(separator, local=encoding != "UTF-8")
        self.how.append(f"{encoding} text with {SEPARATORS[separator]}")
        if table := tidy_text(content, separator, self._context(None)):
            self.tables = [table]
            return
        sheet = read_sheet(content, separator)
        self._notice_form(sheet)
        self.tables = read_tables(sheet, self._context(None))
        if not self.tables and not _has_headings(sheet) and any(map(any, sheet.rows)):
            raise unclear(NO_HEADER)

    def take_workbook(self, content: bytes) -> None:
        book = read_workbook(content)
        self.how.append(book.kind)
        for sheet in book.sheets[:1]:
            self._notice_form(sheet)
        wanted = {fold(name) for name in self.options.sheets}
        sheets = [sheet for sheet in book.sheets if not wanted or fold(sheet.name or "") in wanted]
        if not sheets and wanted:
            raise unclear("it has no visible sheet that input.sheets names.")
        passed = [sheet.name for sheet in book.sheets if wanted and fold(sheet.name or "") not in wanted]
        for sheet in sheets:
            try:
                tables = [each for each in read_tables(sheet, self._context(sheet.name)) if len(each.entries)]
            except Refusal as refusal:
                self.hold(refusal, sheet.name, " input.sheets can leave a sheet out." * (len(sheets) > 1))
            else:
                self.tables += tables
                passed += [] if tables else [sheet.name]
        if passed:
            self.how.append(f"passed over {', '.join(map(quoted, passed))}")
        for name in book.hidden if not wanted else ():
            self._note("warning", "hidden-sheet", "it is hidden, and was not read.", name)
        self.tables = name_tables(self.tables, self.options, self.scheme)

    def hold(self, refusal: Refusal, sheet: str | None = None, more: str = "") -> None:
        self.whole = True
        self.how.append(f"sheet {quoted(sheet)} held" if sheet else "held whole")
        self._note("error", refusal.code, f"{refusal}{more}", sheet, refusal.row)

    def reading(self) -> Reading:
        tables = [table for table in map(self._completed, self.tables) if table is not None]
        reading = Reading()
        if tables:
            for table in tables:
                self._describe(table)
            plan = tables[0].plan
            columns = {} if plan is None or not self.dialect.separator else plan.keys | plan.slots[0].columns
            letters = {name: column.letter for name, column in columns.items()}
            origin = Origin(self.name, self.options, self.folders, self.dialect, letters)
            reading = interpret(_joined(tables), origin, self.scheme)
        answered = len(reading.results) or len(reading.not_tested)
        if not (self.whole or answered or "error" in reading.findings["severity"]):
            self._note("warning", "no-results", "it has no results.")
        return replace(
            reading,
            whole=self.whole,
            remarks=_remarks(tables),
            findings=findings.gather([*self.found, reading.findings]) if self.found else reading.findings,
            how="; ".join(filter(None, (*dict.fromkeys(self.how), reading.how or "0 results taken"))),
        )

    def _context(self, sheet: str | None) -> Context:
        defaults = {name: str(value) for name, value in self.options.defaults.items()}
        named = stated_key(sheet, self.options, self.scheme)
        # A sheet called `Round 5` says less than the folder that the coordinator put it in.
        if self.options.sheet_names:
            return Context(self.options, self.scheme, self.firm | named, defaults | self.folders)
        return Context(self.options, self.scheme, self.firm, defaults | named | self.folders)

    def _notice_form(self, sheet: Sheet) -> None:
        if sheet.cell(0, 0) == FORM_TITLE:
            own = self.options
            self.options = FileInput(decimal=own.decimal, date_order=own.date_order, missing=own.missing)
            self.firm = {}
            self.how.append("our own form")
            scheme = next((row[1] for row in sheet.rows[:10] if row[:1] == ["Scheme:"] and row[1:]), "")
            if self.in_home and fold(scheme) != fold(self.scheme.name):
                self._note("warning", "other-scheme", f"it is a form of the scheme {quoted(scheme)}.")

    def _completed(self, table: Table) -> Table | None:
        """Give a table the keys that have defaults, or hold it for one that has none."""
        if table.entries.is_empty():
            return None
        defaults = {"level": "1"} if self.in_home else {"level": "1", "round": "1", "property": "result"}
        lacking = [
            name for name in ("lab", "property", "round", "level") if name not in table.entries.columns
        ]
        for name in lacking:
            if name not in defaults:
                noun = "laboratory" if name == "lab" else name
                self.hold(Refusal("missing-key", f"no {noun} is named. {_ADVICE[name]}."), table.sheet)
                return None
        if not lacking:
            return table
        return replace(
            table, entries=table.entries.with_columns(**{name: pl.lit(defaults[name]) for name in lacking})
        )

    def _describe(self, table: Table) -> None:
        parts = [table.how]
        parts += [f"{name} {quoted(text)}" for name, text in table.shared.items()]
        if table.statistics:
            parts.append(f"{counted(len(table.statistics), 'row')} of statistics passed over")
            labels = ", ".join(map(quoted, list(dict.fromkeys(label for _, label in table.statistics))[:12]))
            message = f"rows labelled {labels} are taken for statistics. Declare any that is a real name."
            # With no mean or SD among them, Total or Target may well be a laboratory.
            sure = any(is_moment(label) for _, label in table.statistics)
            self._note(
                "note" if sure else "warning",
                "statistics-passed-over",
                message,
                table.sheet,
                table.statistics[0][0],
            )
        if table.plan and (kind := table.plan.guessed):
            first = next(slot.keys[kind] for slot in table.plan.slots if kind in slot.keys)
            message = (
                f"each heading such as {quoted(first)} is taken for a {kind}. If it is not, set input.across."
            )
            self._note("note", "headings-assumed", message, table.sheet)
        self.how.append((f"sheet {quoted(table.sheet)}: " if table.sheet else "") + "; ".join(parts))

    def _note(
        self,
        severity: findings.Severity,
        code: str,
        message: str,
        sheet: str | None = None,
        row: int | None = None,
    ) -> None:
        text = f"{place(self.name or 'results', sheet, row)}: {message}"
        self.found.append(findings.one(severity, code, text, source_file=self.name, source_row=row))


def _has_headings(sheet: Sheet) -> bool:
    return any(sum(field_of(cell) is not None for cell in row) > 1 for row in sheet.rows[:100])


def _joined(tables: list[Table]) -> pl.DataFrame:
    frames = [
        table.entries if table.sheet is None else table.entries.with_columns(source_sheet=pl.lit(table.sheet))
        for table in tables
    ]
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal", rechunk=True)


def _remarks(tables: list[Table]) -> pl.DataFrame:
    """A remark above or below a table is its laboratory's, if it has just one."""
    rows = []
    for table in (table for table in tables if table.remarks):
        senders = table.entries.select("round", "lab").drop_nulls().unique().rows()
        rows += [
            (*map(clean, senders[0]), remark, None, None) for remark in table.remarks if len(senders) == 1
        ]
    return (
        pl.DataFrame(list(dict.fromkeys(rows)), schema=REMARKS, orient="row") if rows else Reading().remarks
    )

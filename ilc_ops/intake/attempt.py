"""One reading of a submission, under one choice of settings."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import polars as pl

from ilc_ops.intake.cells.delimited import SEPARATORS, read_sheet
from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.cells.workbook import Workbook
from ilc_ops.intake.frames import tidy_frame, tidy_text
from ilc_ops.intake.layout import remedies
from ilc_ops.intake.layout.account import Account
from ilc_ops.intake.layout.across import NO_LAB
from ilc_ops.intake.layout.conditions import conditions
from ilc_ops.intake.layout.cover import is_prose, laboratory_of, may_be_cover
from ilc_ops.intake.layout.sheet_names import doubt_statistics, name_tables, stated_key
from ilc_ops.intake.layout.table_start import NO_HEADER
from ilc_ops.intake.layout.tables import Context, Table, read_tables
from ilc_ops.intake.notation.decimal_mark import Dialect
from ilc_ops.intake.notation.words import field_of, is_moment
from ilc_ops.intake.options import in_force, matching_layout
from ilc_ops.intake.paths import keys_anywhere, path_keys, pattern_keys
from ilc_ops.intake.reading import Change, Reading, Refusal, place, quoted, unclear
from ilc_ops.intake.source import Source
from ilc_ops.intake.values.entries import Origin, interpret
from ilc_ops.intake.values.keys import clean
from ilc_ops.model import findings
from ilc_ops.model.names import counted, fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import REMARKS

# The first cell of our own forms, which are read without the settings meant for other layouts.
FORM_TITLE = "Interlaboratory comparison: results form"

_UNNAMED = {
    "round": "no round is named. Add a column 'round', or put the file in a folder named after the round.",
    "property": "no property is named. Add a column 'property', or a line such as 'Analyte: Pb' above it.",
    "lab": NO_LAB,
}


def attempt(source: Source, change: Change | None = None) -> "Attempt":
    """Read with `change` laid over the settings in force. Bad content never raises: it is held."""
    made = Attempt(source, change or {})
    try:
        return made.run()
    except (ValueError, LookupError, TypeError, ArithmeticError, pl.exceptions.PolarsError) as error:
        # One strange file must not stop an unattended run for all the others.
        made = Attempt(source, made.change)
        cause = f"{type(error).__name__}: {quoted(error)}"
        made.hold(Refusal("reader-failed", f"ilc-ops failed on it ({cause}). Send it in the tidy form."))
        return made.finish()


@dataclass(eq=False)
class Attempt:
    """`layout` names the table of `[input.layouts]` that the file matched."""

    source: Source
    change: Change
    reading: Reading = field(default_factory=Reading)
    layout: str | None = None
    tables: list[Table] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)
    refusals: list[tuple[Refusal, str | None]] = field(default_factory=list)
    found: list[pl.DataFrame] = field(default_factory=list)
    how: list[str] = field(default_factory=list)
    dialect: Dialect = field(default_factory=Dialect)
    is_form: bool = False

    def __post_init__(self) -> None:
        self.name, self.scheme = self.source.name, self.source.scheme
        self.stem = PurePosixPath(self.name or "1").stem
        self.options = in_force(self.source, None, self.change)
        self.firm = pattern_keys(self.name, self.scheme) if self.name else {}
        self.folders = (path_keys if self.source.in_home else keys_anywhere)(self.name or "", self.scheme)

    def run(self) -> "Attempt":
        if not self.options.skip and (layout := matching_layout(self.source)) is not None:
            self.layout, self.options = layout, in_force(self.source, layout, self.change)
            self.firm = pattern_keys(self.name or "", replace(self.scheme, input=self.options))  # type: ignore[arg-type]
            self.how.append(f"layout {quoted(layout)}")
        if self.options.skip:
            self.reading = Reading(how="passed over, as input.skip says")
            return self
        try:
            if (frame := self.source.frame) is not None:
                self._take_frame(frame)
            elif (book := self.source.book) is not None:
                self._take_workbook(book)
            else:
                self._take_text()
        except Refusal as refusal:
            self.hold(refusal)
            self.tables = []
        return self.finish()

    def hold(self, refusal: Refusal, sheet: str | None = None) -> None:
        self.refusals.append((refusal, sheet))
        self.how.append(f"sheet {quoted(sheet)} held" if sheet else "held whole")
        for account in self.accounts:
            account.held |= sheet in (None, account.sheet.name) and not account.passed_over

    def finish(self) -> "Attempt":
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
        self._explain()
        answered = len(reading.results) or len(reading.not_tested)
        if not (self.refusals or answered or "error" in reading.findings["severity"]):
            self._note("warning", "no-results", "it has no results.")
        self.reading = replace(
            reading,
            whole=bool(self.refusals),
            remarks=_remarks(tables),
            findings=findings.gather([*self.found, reading.findings]) if self.found else reading.findings,
            how="; ".join(filter(None, (*dict.fromkeys(self.how), reading.how or "0 results taken"))),
            remedies=remedies.gathered(self.refusals, tables, reading, self.stem),
        )
        return self

    def _take_frame(self, frame: pl.DataFrame) -> None:
        self.how.append("Parquet" if self.name else "frame")
        table = tidy_frame(frame, self._context(None), self.accounts)
        self.tables = [table] if isinstance(table, Table) else self._read_only(table)

    def _take_text(self) -> None:
        (content, encoding, guess), separator = self.source.text(self.options)
        if guess:
            message = (
                f"it is not Unicode, and was read as {encoding}, which gives {quoted(guess)}. If that is "
                "misspelt, set input.encoding."
            )
            self._note("warning", "encoding-assumed", message)
        self.dialect = Dialect(separator, local=encoding != "UTF-8")
        self.how.append(f"{encoding} text with {SEPARATORS[separator]}")
        head = self.source.heads(self.options)[0] if self.layout else None
        if table := tidy_text(content, separator, self._context(head), self.accounts):
            self.tables = [table]
            return
        sheet = read_sheet(content, separator)
        self._notice_form(sheet)
        self.tables = self._read_only(sheet)
        headed = any(sum(field_of(cell) is not None for cell in row) > 1 for row in sheet.rows[:100])
        if not self.tables and not headed and any(map(any, sheet.rows)):
            raise unclear(NO_HEADER)

    def _read_only(self, sheet: Sheet) -> list[Table]:
        self.accounts[:] = [Account(sheet)]
        return read_tables(self.accounts[0], self._context(sheet))

    def _take_workbook(self, book: Workbook) -> None:
        self.how.append(book.kind)
        for sheet in book.sheets[:1]:
            self._notice_form(sheet)
        wanted = {fold(name) for name in self.options.sheets}
        self.accounts = [Account(sheet) for sheet in book.sheets]
        answers = {
            a.sheet.name: said
            for a in self.accounts
            if self.is_form and (said := conditions(a.sheet)) is not None
        }
        others = [a for a in self.accounts if a.sheet.name not in answers]
        prose = [a for a in others if len(others) > 1 and is_prose(a.sheet, self.scheme)]
        for account in self.accounts:
            if account.sheet.name in answers:
                account.passed_over = "test conditions, kept as remarks"
            elif wanted and fold(account.sheet.name or "") not in wanted:
                account.passed_over = "not named in input.sheets"
            elif account in prose and not wanted and len(prose) < len(others):
                account.passed_over = "text, with no results"
        if wanted and all(account.passed_over for account in self.accounts):
            raise unclear("it has no visible sheet that input.sheets names.")
        covers = [each.sheet for each in others if each.passed_over and may_be_cover(each.sheet)]
        lab = laboratory_of(covers, self.scheme)
        for at, account in enumerate(self.accounts):
            if not account.passed_over:
                self._take_sheet(at, lab)
        for said in answers.values():
            self.tables[:1] = [replace(table, remarks=[*table.remarks, *said]) for table in self.tables[:1]]
        if passed := [account.sheet.name for account in self.accounts if account.passed_over]:
            self.how.append(f"passed over {', '.join(map(quoted, passed))}")
        for name in book.hidden if not wanted else ():
            self._note("warning", "hidden-sheet", "it is hidden, and was not read.", name)
        self.tables = [_with_lab(table, lab) for table in name_tables(self.tables, self.options, self.scheme)]
        if not wanted:
            doubt_statistics(self.tables, self.accounts, self.scheme)

    def _take_sheet(self, at: int, lab: str | None) -> None:
        """The cover's laboratory counts only for a sheet that cannot be read without it."""
        sheet = self.accounts[at].sheet
        context = self._context(sheet)
        for weak in (context.weak, *([{"lab": lab, **context.weak}] if lab else [])):
            self.accounts[at] = account = Account(sheet)
            try:
                tables = [
                    each for each in read_tables(account, replace(context, weak=weak)) if len(each.entries)
                ]
            except Refusal as error:
                refusal = error
            else:
                self.tables += tables
                account.passed_over = None if tables else "no results"
                return
        self.hold(refusal, sheet.name)

    def _context(self, sheet: Sheet | None) -> Context:
        moves = self.layout is not None and not self.is_form
        options = in_force(self.source, self.layout, self.change, sheet) if moves else self.options
        defaults = {name: str(value) for name, value in options.defaults.items()}
        named = stated_key(sheet.name if sheet else None, options, self.scheme)
        # A sheet called `Round 5` says less than the folder that the coordinator put it in.
        if options.sheet_names:
            return Context(options, self.scheme, self.firm | named, defaults | self.folders)
        return Context(options, self.scheme, self.firm, defaults | named | self.folders)

    def _notice_form(self, sheet: Sheet) -> None:
        if sheet.cell(0, 0) == FORM_TITLE:
            heeded = ("decimal", "date_order", "missing", "plus_minus", "flags")
            self.options = FileInput(**{key: getattr(self.options, key) for key in heeded})
            self.firm, self.is_form = {}, True
            self.how.append("our own form")
            scheme = next((row[1] for row in sheet.rows[:10] if row[:1] == ["Scheme:"] and row[1:]), "")
            if self.source.in_home and fold(scheme) != fold(self.scheme.name):
                self._note("warning", "other-scheme", f"it is a form of the scheme {quoted(scheme)}.")

    def _completed(self, table: Table) -> Table | None:
        """Give a table the keys that have defaults, or hold it for one that has none."""
        if table.entries.is_empty():
            return None
        defaults = {"level": "1"} | ({} if self.source.in_home else {"round": "1", "property": "result"})
        lacking = [
            name for name in ("lab", "property", "round", "level") if name not in table.entries.columns
        ]
        for name in (name for name in lacking if name not in defaults):
            tried = remedies.for_lacking(name, table, len(self.tables), self.stem)
            self.hold(Refusal("missing-key", _UNNAMED[name], None, tried), table.sheet)
            return None
        if not lacking:
            return table
        return replace(
            table, entries=table.entries.with_columns(**{key: pl.lit(defaults[key]) for key in lacking})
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
            row = table.statistics[0][0]
            self._note("note" if sure else "warning", "statistics-passed-over", message, table.sheet, row)
        if table.plan and (kind := table.plan.guessed):
            first = next(slot.keys[kind] for slot in table.plan.slots if kind in slot.keys)
            message = (
                f"each heading such as {quoted(first)} is taken for a {kind}. If it is not, set input.across."
            )
            self._note("note", "headings-assumed", message, table.sheet)
        self.how.append((f"sheet {quoted(table.sheet)}: " if table.sheet else "") + "; ".join(parts))

    def _explain(self) -> None:
        """Each cause and each guess is named once, however many sheets have it."""
        causes: dict[str, list[tuple[Refusal, str | None]]] = {}
        for each in self.refusals:
            causes.setdefault(str(each[0]), []).append(each)
        for message, ((refusal, sheet), *others) in causes.items():
            more = {name for _, name in others} - {sheet}
            also = f" The same holds for {counted(len(more), 'more sheet')}." if more else ""
            self._note("error", refusal.code, message + also, sheet, refusal.row)
        guesses = {
            g.message: (g, a.sheet.name) for a in reversed(self.accounts) if not a.held for g in a.guesses
        }
        for guess, sheet in guesses.values():
            message = f"{guess.message} `ilc inspect` gives the settings that confirm or correct this."
            self._note("warning", "layout-guessed", message, sheet, guess.row)

    def _note(
        self,
        severity: findings.Severity,
        code: str,
        message: str,
        sheet: str | None = None,
        row: int | None = None,
    ) -> None:
        text = f"{place(self.name or 'results', sheet, row)}: {message}"
        if all(text != each["message"][0] for each in self.found[-3:]):
            self.found.append(findings.one(severity, code, text, source_file=self.name, source_row=row))


def _with_lab(table: Table, lab: str | None) -> Table:
    if lab is None or "lab" in table.entries.columns:
        return table
    return replace(
        table, entries=table.entries.with_columns(lab=pl.lit(lab)), shared=table.shared | {"lab": lab}
    )


def _joined(tables: list[Table]) -> pl.DataFrame:
    frames = [
        table.entries
        if table.sheet is None
        else table.entries.hstack([pl.Series("source_sheet", [table.sheet] * len(table.entries), pl.String)])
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

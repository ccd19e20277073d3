"""Columns of numbers, with the decimal mark decided from the whole file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ilc_ops.intake.notation.number import Token, read_token
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput
from ilc_ops.stats.frames import any_match

_TOKENS = pl.Schema(
    {name: pl.Float64() if name in ("number", "grouped") else pl.String() for name in Token._fields}
)
_POINT_OR_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"
_MARKS = {".": "decimal point", ",": "decimal comma"}


def exact(number: float) -> str:
    """A spreadsheet's number as text that no decimal mark can change, and that says nothing of the mark."""
    text = repr(number)
    return text if "e" in text else f"{text}e0"


@dataclass(frozen=True)
class Dialect:
    """What hints at a file's conventions. A spreadsheet's own export (`local`) follows the computer's."""

    separator: str | None = None
    local: bool = False

    @property
    def usual_mark(self) -> str | None:
        return "," if self.separator == ";" else None if self.local and self.separator != "," else "."


@dataclass(frozen=True)
class Numbers:
    """For each column, `number` and those of a Token's other fields that any row uses.

    `assumed` says that only the dialect speaks for the decimal mark that `how` names.
    """

    columns: dict[str, pl.DataFrame]
    how: str | None = None
    assumed: bool = False


def read_numbers(
    columns: Mapping[str, pl.Series],
    groups: pl.DataFrame,
    options: FileInput,
    dialect: Dialect,
    known_units: frozenset[str] = frozenset(),
) -> Numbers:
    """Read a file's numeric columns together. Rows that agree in `groups` should be of one size."""
    quick = {name: _plainly(column) for name, column in columns.items()}
    odd = {name for name, column in columns.items() if quick[name].null_count() > column.null_count()}
    texts = {name: column for name, column in columns.items() if column.dtype == pl.String}
    if options.missing or options.decimal == ",":
        odd |= set(columns if options.missing else texts)
    elif odd & set(texts) or dialect.separator != ",":
        odd |= {name for name, text in texts.items() if any_match(text, _POINT_OR_THOUSANDS)}
    read = {name: number.to_frame("number") for name, number in quick.items()}
    if not odd:
        return Numbers(read)

    for name in odd:
        read[name] = _tokens(columns[name].cast(pl.String), quick[name], options, known_units)
    shown = _marks_shown(texts, quick, read)
    doubtful = {name: read[name] for name in sorted(odd) if "grouped" in read[name].columns}
    mark = options.decimal or _decide(shown, list(doubtful.values()), dialect)
    for name, frame in doubtful.items():
        doubt = False if options.decimal else _doubts(frame, groups, mark, shown, dialect)
        read[name] = _resolved(frame.with_columns(doubt=doubt), mark)
    if mark is None or not (shown or doubtful):
        return Numbers(read)
    return Numbers(read, _MARKS[mark], not (shown or options.decimal) and dialect.separator != ",")


def _marks_shown(
    texts: Mapping[str, pl.Series], quick: Mapping[str, pl.Series], read: Mapping[str, pl.DataFrame]
) -> Counter[str]:
    """How many numbers leave no doubt that their decimal mark is a point, and how many a comma."""
    shown: Counter[str] = Counter()
    for name, text in texts.items():
        pointed = text.str.contains(r"\.[0-9]+$") & ~text.str.contains(_POINT_OR_THOUSANDS)
        shown["."] += int((pointed & quick[name].is_not_null()).sum())
        if "mark" in read[name].columns:
            # A limit is often typed by hand into a file that a program wrote, so it is no evidence.
            sure = [pl.col(part).is_null() for part in ("grouped", "censored") if part in read[name].columns]
            marks = read[name].filter(pl.col("mark").is_not_null(), *sure)["mark"]
            shown.update(dict(marks.value_counts().iter_rows()))
    return +shown


def _plainly(column: pl.Series) -> pl.Series:
    """The finite numbers that need no thought; null for the rest."""
    # By way of text, a 32-bit 0.1 stays 0.1.
    direct = column.dtype == pl.Float64 or column.dtype.is_integer()
    number = (column if direct else column.cast(pl.String)).cast(pl.Float64, strict=False)
    finite = number.is_finite()
    return number if finite.all() else number.set(~finite.fill_null(True), None)


def _tokens(text: pl.Series, quick: pl.Series, options: FileInput, units: frozenset[str]) -> pl.DataFrame:
    """Tokens for a column. Each spelling is read once, and digits with one mark are read all together."""
    spellings = text.filter(quick.is_null() | text.str.contains(_POINT_OR_THOUSANDS)).drop_nulls().unique()
    is_simple = spellings.str.contains(r"^-?[0-9]{1,30}[.,][0-9]+$")
    simple, others = spellings.filter(is_simple), spellings.filter(~is_simple)
    missing = {fold(word) for word in options.missing}
    tokens = [Token() if missing and fold(each) in missing else read_token(each, units) for each in others]
    written = pl.first()
    either = written.str.contains(r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}$")
    parts = [
        simple.to_frame().select(
            number=written.str.replace(",", ".", literal=True).cast(pl.Float64),
            grouped=pl.when(either).then(written.str.replace("[.,]", "").cast(pl.Float64)),
            mark=written.str.extract("([.,])"),
        ),
        pl.DataFrame(list(map(tuple, tokens)), schema=_TOKENS, orient="row"),
    ]
    table = pl.concat(parts, how="diagonal", rechunk=True)
    used = [column for column in table if column.name == "number" or column.null_count() < len(column)]
    which = text.cast(pl.Enum(pl.concat([simple, others])), strict=False).to_physical().cast(pl.UInt32)
    rows = pl.DataFrame(used)[which].with_columns(number=pl.coalesce("number", quick))
    codes = [token.number for token in map(read_token, options.missing) if token.number is not None]
    coded = pl.col("number").is_in(codes) & (pl.col("censored").is_null() if "censored" in rows else True)
    blanked = (pl.when(~coded).then(name).alias(name) for name in ("number", "grouped") if name in rows)
    return rows.with_columns(blanked) if codes else rows


def _decide(shown: Counter[str], doubtful: list[pl.DataFrame], dialect: Dialect) -> str | None:
    """The file's decimal mark, or None if nothing settles it."""
    if shown:
        mark, count = shown.most_common(1)[0]
        return mark if count >= 2 * (shown.total() - count) else None
    if dialect.separator == ",":
        return "." if any((frame["mark"] == ".").any() for frame in doubtful) else None
    for frame in doubtful:
        number, sure = frame["number"].abs(), frame["grouped"].is_null()
        # 987 beside 1.286 suggests thousands.
        hundreds = dialect.separator is not None and (sure & (number >= 100) & (number < 1000)).any()
        if hundreds or set(frame["mark"].filter(~sure).unique()) != {dialect.usual_mark}:
            return None
    return dialect.usual_mark


def _doubts(
    frame: pl.DataFrame, groups: pl.DataFrame, mark: str | None, shown: Counter[str], dialect: Dialect
) -> pl.Series | bool:
    """Which numbers such as 1,286 the file's mark does not safely settle."""
    either = frame["grouped"].is_not_null()
    if mark is None:
        return either
    thousands = either & (frame["mark"] != mark)
    if len(shown) == 1 and not thousands.any():
        return False
    rows = frame.select(size=pl.col("number").abs().log10(), settled=~thousands, sure=~either).hstack(groups)

    def nearer_grouped(neighbours: str) -> pl.Series:
        usual = pl.col("size").filter(neighbours, pl.col("size").is_finite()).median()
        usual = usual.over(groups.columns) if groups.columns else usual
        return rows.select(usual > pl.col("size") + 1.5).to_series()

    # A CSV file with no decimal comma in it has decimal points, whatever the sizes of its numbers.
    if len(shown) > 1 or not (shown or dialect.separator == ","):
        return thousands | (either & nearer_grouped("sure").fill_null(False))
    # One stray mark among its neighbours shows that the marks of this file cannot be trusted.
    stray = (thousands & ~nearer_grouped("settled")).any()
    return thousands if stray or not shown or dialect.separator == mark else False


def _resolved(frame: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    doubt = pl.col("doubt")
    thousands = pl.col("grouped").is_not_null() & (pl.col("mark") != (mark or ""))
    problem = pl.format(
        'may be {} or {}. Set input.decimal to "." or ","', "number", pl.col("grouped").cast(pl.Int64)
    )
    earlier = {name: pl.col(name) if name in frame.columns else pl.lit(None) for name in ("code", "problem")}
    return frame.with_columns(
        number=pl.when(doubt).then(None).when(thousands).then("grouped").otherwise("number"),
        code=pl.when(doubt).then(pl.lit("ambiguous-number")).otherwise(earlier["code"]),
        problem=pl.when(doubt).then(problem).otherwise(earlier["problem"]),
    )

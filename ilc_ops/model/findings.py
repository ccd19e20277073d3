"""Findings: what a coordinator should know about the input, or about a statistic that is null."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal

import polars as pl

Severity = Literal["error", "warning", "note"]
# A condition on a row, and the severity, code and message of its finding.
Case = tuple[pl.Expr, Severity, str, str | pl.Expr]

SCHEMA = pl.Schema(
    {
        "severity": pl.String(),
        "code": pl.String(),
        "message": pl.String(),
        "scheme": pl.String(),
        "round": pl.String(),
        "property": pl.String(),
        "level": pl.String(),
        "lab": pl.String(),
        "source_file": pl.String(),
        "source_row": pl.Int32(),
    }
)
# Reports look for it, to tell an issued round that has changed from one that has not.
DIFFERS_FROM_ISSUE = "differs-from-issue"
# The summary and the front page list these apart.
REPLACED = "results-replaced"
# One laboratory added a property or a level. Reports and forms leave it out.
ADDED = {"property": "undeclared-property", "level": "undeclared-level"}
# These put every score of a measurand in doubt, so they head the terminal, the front page and the report.
HEADLINES, MOST_HEADLINES = ("consensus-broke-down", "given-value-doubted"), 6
_NONE = SCHEMA.to_frame()
_PLACE = list(SCHEMA)[3:]


def for_rows(rows: pl.DataFrame, severity: Severity, code: str, message: str | pl.Expr) -> pl.DataFrame:
    """One finding for each row, placed by whichever of the place columns `rows` has."""
    if rows.is_empty():
        return _NONE.clone()
    text = pl.lit(message) if isinstance(message, str) else message
    absent = {name: pl.lit(None) for name in _PLACE if name not in rows.columns}
    found = rows.with_columns(severity=pl.lit(severity), code=pl.lit(code), message=text, **absent)
    return found.select(list(SCHEMA)).cast(SCHEMA)


def one(severity: Severity, code: str, message: str, **place: str | int | None) -> pl.DataFrame:
    """A single finding; `place` takes the place columns by name."""
    return pl.DataFrame([{"severity": severity, "code": code, "message": message, **place}], schema=SCHEMA)


def gather(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """All the findings in one frame, which may be empty."""
    some = [frame for frame in frames if not frame.is_empty()]
    return pl.concat(some) if some else _NONE.clone()


def without_added(rows: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """A round's rows, less those of any property or level that its findings say one laboratory added."""
    for column, code in ADDED.items():
        if column in rows.columns and len(names := found.filter(code=code)[column]):
            rows = rows.filter(~pl.col(column).is_in(names.implode()).fill_null(False))
    return rows


def figure(value: str | pl.Expr, digits: int = 3) -> pl.Expr:
    """A number as text for a message."""
    number = pl.col(value) if isinstance(value, str) else value
    text = number.cast(pl.Float64).round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")
    return text.map_batches(_positional, pl.String, is_elementwise=True)


def _positional(texts: pl.Series) -> pl.Series:
    """As people write results: 0.0000005, not 5e-7."""
    small = {text: f"{Decimal(text):f}" for text in texts.to_list() if text and re.search(r"e-1?\d$", text)}
    return texts.replace(small) if small else texts


def for_cases(rows: pl.DataFrame, cases: Sequence[Case]) -> pl.DataFrame:
    """For each case, a finding for every row that meets its condition."""
    met = rows.select(case[0].fill_null(False).alias(str(at)) for at, case in enumerate(cases))
    return gather(
        for_rows(rows.filter(which), *case[1:]) for which, case in zip(met, cases, strict=True) if which.any()
    )

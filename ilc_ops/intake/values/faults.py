"""What is wrong with a file's entries, quoted with the place where it stands."""

from collections import defaultdict
from collections.abc import Mapping

import polars as pl

from ilc_ops.intake.reading import NAMES, Change
from ilc_ops.model import findings

# More findings of one kind in one round would only bury the rest.
MOST_LISTED = 100
# A table can be read without the columns of these.
_DISPENSABLE = (
    "stage",
    "day",
    "replicate",
    "censored",
    "expanded_uncertainty",
    "standard_uncertainty",
    "coverage_factor",
)


class Faults:
    """Collects findings about rows of `entries`. `bad` marks the rows whose sets are to be held."""

    def __init__(self, entries: pl.DataFrame, file: str | None, letters: Mapping[str, str]) -> None:
        self._entries, self._file, self._letters = entries, file, letters
        self._found: list[tuple[pl.DataFrame, findings.Severity, pl.Series]] = []
        self.bad: pl.Series | None = None
        self.remedies: dict[str, list[Change]] = defaultdict(list)
        self._last_resorts: list[tuple[str, Change]] = []

    def suggest(self, code: str, *remedies: Change) -> None:
        self.remedies[code] += remedies

    def all_remedies(self) -> dict[str, list[Change]]:
        """Those that keep a column come before those that leave it out."""
        for code, remedy in self._last_resorts:
            self.suggest(code, remedy)
        return dict(self.remedies)

    def add(
        self,
        rows: pl.Series,
        code: str | pl.Series,
        problem: str | pl.Series,
        field: str | None = None,
        severity: findings.Severity = "error",
    ) -> None:
        """With a `field`, its text is quoted and `problem` goes on from there. An error holds the set."""
        if not rows.any():
            return
        rows = rows.fill_null(False)
        if severity == "error":
            self.bad = rows if self.bad is None else self.bad | rows
        chosen = self._entries.with_columns(code=pl.lit(code), problem=pl.lit(problem)).filter(rows)
        parts = [pl.lit(self._file or "results")]
        if "source_sheet" in chosen.columns:
            parts.append(pl.format(", sheet '{}'", "source_sheet"))
        parts.append(pl.format(", row {}", "source_row"))
        if field is None or field not in chosen.columns:
            parts.append(pl.lit(": " if field is None else f": {field} "))
        else:
            own = f"{field}_column"
            letter = pl.col(own) if own in chosen.columns else pl.lit(self._letters.get(field), pl.String)
            # A spreadsheet's own number was given an exponent, which nobody typed.
            text = pl.col(field).cast(pl.String).fill_null("").str.replace(r"(\.0)?e0$", "")
            shown = text.str.slice(0, 60).str.replace_all(r"\p{Cc}", " ")
            parts += [pl.format(", column {}", letter), pl.format(f": {field} '{{}}' ", shown)]
            if severity == "error":
                self._doubt_columns(chosen.select("code", letter=letter), field)
        message = pl.concat_str(*parts, "problem", pl.lit("."), ignore_nulls=True)
        self._found.append((chosen.select("code", "source_row", message=message), severity, rows.arg_true()))

    def _doubt_columns(self, faulty: pl.DataFrame, field: str) -> None:
        """A column that fails in most of its rows may not be what its heading suggests."""
        own = f"{field}_column"
        sizes = dict(self._entries[own].value_counts().iter_rows()) if own in self._entries.columns else {}
        doubted: dict[str, list[str]] = defaultdict(list)
        for code, letter, count in faulty.drop_nulls().group_by("code", "letter").len().sort("letter").rows():
            mostly = len(sizes) > 1 and 2 * count > sizes[letter] and code == "unreadable-value"
            if code != "ambiguous-number" and (field in _DISPENSABLE or mostly):
                doubted[code].append(f"{letter}:{letter}")
        self._last_resorts += [(code, {"ignore": letters}) for code, letters in doubted.items()]

    def findings(self, keys: pl.DataFrame) -> list[pl.DataFrame]:
        """`keys` has the finished names of every entry."""
        frames = []
        for found, severity, rows in self._found:
            placed = found.hstack(keys.select(NAMES)[rows]).unique(
                ["message", "round"], keep="first", maintain_order=True
            )
            at, count = (size.over("code", "round") for size in (pl.int_range(1, pl.len() + 1), pl.len()))
            more = pl.when(at == MOST_LISTED, count > at).then(pl.format(" {} more are like it.", count - at))
            listed = placed.with_columns(
                message=pl.concat_str("message", more, ignore_nulls=True),
                severity=pl.lit(severity),
                scheme=pl.lit(None, pl.String),
                source_file=pl.lit(self._file, pl.String),
            ).filter(at <= MOST_LISTED)
            frames.append(listed.select(list(findings.SCHEMA)).cast(findings.SCHEMA))
        return frames

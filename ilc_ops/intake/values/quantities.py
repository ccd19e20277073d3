"""The numbers, units, methods and dates of a file's entries."""

import polars as pl

from ilc_ops.intake.notation.dates import read_dates
from ilc_ops.intake.notation.decimal_mark import Dialect, read_numbers
from ilc_ops.intake.notation.number import MISSING_CODES
from ilc_ops.intake.notation.words import NULLS
from ilc_ops.intake.paths import declared_units
from ilc_ops.intake.values.faults import Faults
from ilc_ops.intake.values.flags import is_limit, likely_sign, sign_of
from ilc_ops.intake.values.keys import as_text, clean, respelled
from ilc_ops.model import units
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

NUMERIC = ("value", "mean", "sd", "n", "expanded_uncertainty", "standard_uncertainty", "coverage_factor")
_SPREADS = ("sd", "expanded_uncertainty", "standard_uncertainty")
_LARGEST = 1e100  # Sums of squares stay finite, in any unit.


class Values:
    """`columns` holds what was read, by the names of `results`. `used` marks entries that give a result."""

    def __init__(
        self, entries: pl.DataFrame, scheme: Scheme, options: FileInput, dialect: Dialect, faults: Faults
    ) -> None:
        self._entries, self._faults = entries, faults
        self.columns: dict[str, pl.Series] = {}
        for name in {"unit", "method", "instrument"} & set(entries.columns):
            self.columns[name] = respelled(as_text(entries[name]), _unit if name == "unit" else _label)
        known = declared_units(scheme).union(
            self.columns["unit"].unique().drop_nulls() if self._has("unit") else ()
        )
        numeric = {name: entries[name] for name in NUMERIC if name in entries.columns}
        groups = pl.DataFrame([entries[name] for name in ("property", "level") if name in entries.columns])
        numbers = read_numbers(numeric, groups, options, dialect, known)
        self._read, self.how = numbers.columns, numbers.how
        self.columns |= {name: frame["number"] for name, frame in self._read.items()}

        if any("ambiguous-number" in frame.get_column("code", default=()) for frame in self._read.values()):
            faults.suggest("ambiguous-number", {"decimal": "."}, {"decimal": ","})
        if numbers.assumed:
            self._warn_of_mark()

        self._signs: pl.Series | None = None
        if "censored" in entries.columns:
            self._read_signs(as_text(entries["censored"]), options)
        self.used = has_value = self._given("value")
        self.summary: pl.Series | None = None
        if self._has("mean"):
            # Beside a result, a mean is only the laboratory's own arithmetic.
            self.summary = self._given("mean") & ~has_value
            self.used = has_value | self.summary
        self._check("value", has_value)
        self._summaries()
        for name in NUMERIC[4:]:
            self._check(name, self.used)
        for name in _SPREADS[1:]:
            self._require(name, pl.first() >= 0, self.used, "is negative")
        self._suggest_codes()
        self._require("coverage_factor", pl.first() > 0, self.used, "is not above 0")
        self._censoring()
        self._own_units()
        if "date" in entries.columns:
            self._dates(options)

    def share_units(self, cells: pl.Series) -> None:
        """Let a unit that is written once hold for its cell, and bring uncertainties and SDs to it."""
        if self._has("unit") and self.columns["unit"].has_nulls():
            unit = pl.col("unit")
            only = pl.when(unit.drop_nulls().n_unique() == 1).then(unit.drop_nulls().first()).over("cell")
            rows = pl.DataFrame({"unit": self.columns["unit"], "cell": cells})
            self.columns["unit"] = rows.select(unit.fill_null(only)).to_series()
        for name in _SPREADS:
            if (own := self._part(name, "unit")) is not None:
                self._to_result_unit(name, own, cells)

    def expand_uncertainties(self) -> None:
        """A standard uncertainty is kept as an expanded one, with k = 1 unless the row gives its k."""
        if not self._has("standard_uncertainty"):
            return
        u = self.columns.pop("standard_uncertainty")
        expanded, k = (self.columns.get(name, u.clear(len(u))) for name in NUMERIC[4::2])
        k = k.set(u.is_not_null() & expanded.is_null() & k.is_null(), 1.0)
        self.columns |= {"expanded_uncertainty": expanded.fill_null(u * k), "coverage_factor": k}

    @property
    def has_units(self) -> bool:
        partly = self._has("unit") and self.columns["unit"].has_nulls()
        return partly or any(self._part(name, "unit") is not None for name in _SPREADS)

    def _has(self, name: str) -> bool:
        return name in self.columns

    def _part(self, name: str, part: str) -> pl.Series | None:
        return self._read[name].get_column(part, default=None) if name in self._read else None

    def _given(self, name: str) -> pl.Series:
        if not self._has(name):
            return pl.Series([False]).new_from_index(0, len(self._entries))
        given, problem = self.columns[name].is_not_null(), self._part(name, "problem")
        given = given if problem is None else given | problem.is_not_null()
        return given if self._signs is None else given & self._signs.ne_missing("missing")

    def _check(self, name: str, rows: pl.Series) -> None:
        if not self._has(name):
            return
        if (problem := self._part(name, "problem")) is not None:
            self._faults.add(rows & problem.is_not_null(), self._read[name]["code"], problem, name)
        if name != "value" and (censored := self._part(name, "censored")) is not None:
            self._faults.add(rows & censored.is_not_null(), "unreadable-value", "cannot be a limit", name)
        if name in ("n", "coverage_factor") and (unit := self._part(name, "unit")) is not None:
            self._faults.add(rows & unit.is_not_null(), "unreadable-value", "cannot have a unit", name)
        number = self.columns[name]
        if any(isinstance(end, float) and abs(end) > _LARGEST for end in (number.min(), number.max())):
            self._require(name, pl.first().abs() <= _LARGEST, rows, "is too large to compute with")

    def _require(self, name: str, condition: pl.Expr, rows: pl.Series, problem: str) -> None:
        if self._has(name):
            met = self.columns[name].to_frame().select(condition).to_series()
            self._faults.add(rows & ~met, "impossible-value", problem, name)

    def _read_signs(self, marks: pl.Series, options: FileInput) -> None:
        signed = bool((marks == "+").any())
        signs = respelled(marks, lambda mark: sign_of(mark, options, signed=signed))
        negative = signs.eq_missing("negative")
        for name in filter(self._has, ("value", "mean")) if negative.any() else ():
            self.columns[name] = (-self.columns[name].abs()).zip_with(negative, self.columns[name])
        self._signs = signs.set(negative, None)

    def _suggest_codes(self) -> None:
        """An uncertainty of -999 is more likely a missing one than a mistake."""
        spreads = (self.columns[name] for name in filter(self._has, _SPREADS))
        negative = {number for each in spreads for number in each.filter(each < 0).unique()}
        if codes := [f"{code:.12g}" for code in MISSING_CODES if code in negative]:
            self._faults.suggest("impossible-value", {"missing": codes})

    def _warn_of_mark(self) -> None:
        name = next(name for name in self._read if self._part(name, "grouped") is not None)
        either = self._read[name]["grouped"].is_not_null() & self.columns[name].is_not_null()
        problem = f"is read with a {self.how}, which no other number confirms. If wrong, set input.decimal"
        self._faults.add(either & either.is_first_distinct(), "decimal-assumed", problem, name, "warning")

    def _summaries(self) -> None:
        rows = self.summary
        if rows is None or not rows.any():
            self.summary = None
            self.columns = {name: each for name, each in self.columns.items() if name not in NUMERIC[1:4]}
            self._read = {name: each for name, each in self._read.items() if name not in NUMERIC[1:4]}
            return
        for name in NUMERIC[1:4]:
            self._check(name, rows)
        count = pl.first()
        self._require("n", count.is_between(1, 1e9) & (count == count.floor()), rows, "is not a count")
        self._require("sd", pl.first() >= 0, rows, "is negative")
        problem = "has no n beside it. A summary needs mean, sd and n; input.defaults.n can give n"
        self._faults.add(rows & ~self._given("n"), "incomplete-summary", problem, "mean")
        if self._has("n"):
            lacking = rows & (self.columns["n"] > 1) & ~self._given("sd")
            self._faults.add(lacking, "incomplete-summary", "has no sd beside it", "mean")
        for name in filter(self._has, NUMERIC[1:4]):
            self.columns[name] = self.columns[name].set(~rows, None)
        if self._has("n") and self._has("sd"):
            self.columns["sd"] = self.columns["sd"].set((self.columns["n"] == 1).fill_null(False), None)

    def _censoring(self) -> None:
        censored = self._part("value", "censored")
        if (signs := self._signs) is not None:
            marked = self.used & ~signs.is_in(["<", ">"])
            self._faults.add(
                marked, "unreadable-value", "is a mark that may change the result's meaning", "censored"
            )
            if marks := sorted(signs.filter(marked).unique()):
                likely = {mark: likely_sign(mark) for mark in marks[:20]}
                alike = (dict.fromkeys(likely, meaning) for meaning in ("<", "missing"))
                self._faults.suggest("unreadable-value", *({"flags": each} for each in (likely, *alike)))
            limits = [mark for mark in signs.drop_nulls().unique() if is_limit(mark)]
            no_limit = signs.is_in(limits) & ~self._given("value")
            self._faults.add(no_limit, "limit-not-given", "has no limit beside it", "censored")
            censored = signs if censored is None else censored.fill_null(signs)
        if censored is not None:
            self.columns["censored"] = censored

    def _own_units(self) -> None:
        """A unit after a number stands, unless the row names another."""
        for name in ("value", "mean"):
            if (own := self._part(name, "unit")) is None:
                continue
            own = own.set(self.columns[name].is_null(), None)
            if self._has("unit"):
                stated = self.columns["unit"]
                clash = own.is_not_null() & stated.is_not_null() & _shifts(own, stated).ne_missing(0)
                self._faults.add(
                    clash, "unit-conflict", "is not in the unit of its row or column, " + stated, name
                )
                own = stated.fill_null(own)
            self.columns["unit"] = own

    def _to_result_unit(self, name: str, own: pl.Series, cells: pl.Series) -> None:
        nothing = own.clear(len(own))
        unit = self.columns.get("unit", nothing)
        level = self.columns.get("value", nothing.cast(pl.Float64))
        rows = pl.DataFrame(
            {"x": self.columns[name], "own": own, "unit": unit, "shift": _shifts(own, unit), "cell": cells}
        ).with_columns(level=level.fill_null(self.columns["mean"]) if self._has("mean") else level)
        # Beside a result in mg/kg, 5 % can only be relative.
        relative = (pl.col("own") == "%") & pl.col("unit").is_not_null() & pl.col("shift").is_null()
        converted = rows.select(
            pl.when(pl.col("own").is_null() | (pl.col("unit").is_null() & (pl.col("own") != "%")))
            .then("x")
            .when(relative)
            .then(pl.col("x") * pl.col("level").mean().over("cell").abs() / 100)
            .otherwise(shifted(pl.col("x"), pl.col("shift")))
        ).to_series()
        lost = self.used & converted.is_null() & rows["x"].is_not_null()
        problem = "cannot be brought to the result's unit. Give both in one unit"
        self._faults.add(lost, "unit-conflict", problem, name)
        self.columns[name] = converted

    def _dates(self, options: FileInput) -> None:
        self.columns["date"], problems = read_dates(self._entries["date"], options.date_order)
        if problems:
            text = self._entries["date"].cast(pl.String)
            problem = text.replace_strict(problems, default=None) + "; the results are taken without a date"
            rows = problem.is_not_null() & text.is_first_distinct()
            self._faults.add(rows, "unreadable-date", problem, "date", "warning")


def shifted(number: pl.Expr, power: pl.Expr) -> pl.Expr:
    """`number` times 10^`power`. Dividing by 1000 is exact where multiplying by 0.001 is not."""
    factor = pl.lit(10.0).pow(power.abs()).round()
    return pl.when(power < 0).then(number / factor).otherwise(number * factor)


def _shifts(sources: pl.Series, targets: pl.Series) -> pl.Series:
    pairs = pl.DataFrame({"source": sources, "target": targets})
    known = pairs.drop_nulls().unique()
    known = known.with_columns(shift=pl.Series([units.shift(*pair) for pair in known.rows()], dtype=pl.Int32))
    return pairs.join(known, on=["source", "target"], how="left", maintain_order="left")["shift"]


def _label(text: str) -> str | None:
    return None if text in NULLS else clean(text) or None


def _unit(text: str) -> str | None:
    unit = clean(text)
    unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
    return None if not unit.strip("-–—") or unit in NULLS else unit

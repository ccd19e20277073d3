"""What `ilc evaluate` shows when no table is asked for."""

from typing import Any

import polars as pl

from ilc_ops.evaluation import Evaluation
from ilc_ops.model import keys, signals
from ilc_ops.model.findings import HEADLINES, MOST_HEADLINES
from ilc_ops.model.names import counted, natural
from ilc_ops.reports import wording
from ilc_ops.reports.numbers import score_text
from pipelines.cli.common import say
from pipelines.cli.output import aligned, shown

_PLACE = ("round", "property", "level")
_MOST_ROWS, _MOST_ALIKE = 60, 5
_SYMBOLS = {
    "sd_repeatability": "s_r",
    "sd_intermediate": "s_Rw",
    "sd_reproducibility": "s_R",
    "limit_repeatability": "r",
    "limit_intermediate": "Rw",
    "limit_reproducibility": "R",
}
_UNIT = (
    pl.when(pl.col("scale") == "linear")
    .then("unit")
    .otherwise(pl.concat_str("scale", "unit", separator=" of ", ignore_nulls=True))
)


def print_summary(evaluation: Evaluation) -> None:
    assigned, cells = evaluation.assigned_values, evaluation.lab_stats
    results = counted(int(evaluation.results["n"].fill_null(1).sum()), "result")
    labs = counted(cells["lab"].n_unique(), "laboratory", "laboratories")
    print(f"{evaluation.scheme.protocol.title}: {results}, {labs}, {counted(assigned.height, 'measurand')}")
    for line in headlines(evaluation.findings):
        print(line)
    # A key that is the same in every row tells the reader nothing.
    place = [name for name in _PLACE if assigned[name].n_unique() > 1] or ["property"]
    cell = [*place, *(["stage"] if (cells["stage"] == keys.PRETEST).any() else []), "lab"]

    limits = ("action_low", "warning_low", "warning_high", "action_high")
    figures = ("sd_within", "sd_pt", *limits) if "stage" in cell else ("u_assigned", "sd_pt")
    values = assigned.drop_nulls("assigned_value").select(
        *place, "method", "labs", "assigned_value", *figures, unit=_UNIT
    )
    _section("Assigned values", values, "assigned_values")
    precision = evaluation.precision_estimates.filter(pl.col("labs") > 0)
    precision = precision.select(*place, "labs", "mean", *_SYMBOLS, unit=_UNIT).rename(_SYMBOLS)
    _section("Precision", precision, "precision_estimates")
    items = evaluation.homogeneity.select(
        *_PLACE[1:], "items", "sd_between", "criterion", "homogeneous", "stable"
    )
    _section("Homogeneity and stability", items, "homogeneity")
    _screening(evaluation, cell)
    _signals(evaluation, place)


def headlines(found: pl.DataFrame) -> list[str]:
    """The findings that put all the scores of a measurand in doubt."""
    rows = found.filter(pl.col("code").is_in(HEADLINES))
    lines = [
        shown(f"{row['code']}: {_where(row)}{row['message']}")
        for row in rows.head(MOST_HEADLINES).iter_rows(named=True)
    ]
    more = rows.height - len(lines)
    return [*lines, f"… and {more:,} more. See the table findings."] if more else lines


def say_findings(found: pl.DataFrame) -> None:
    """Errors first, and only the first few of each other kind."""
    severity = pl.col("severity").cast(pl.Enum(["error", "warning", "note"]))
    kinds = found.sort(severity, maintain_order=True).group_by("severity", "code", maintain_order=True)
    for (level, code), alike in kinds:
        most = _MOST_ROWS if level == "error" else _MOST_ALIKE
        for row in alike.head(most).iter_rows(named=True):
            say(shown(f"{level}: {_where(row)}{row['message']}"))
        if alike.height > most:
            say(f"{level}: {alike.height - most:,} more of the kind {code}. See --table findings.")


def _screening(evaluation: Evaluation, cell: list[str]) -> None:
    marked = evaluation.outlier_tests.filter(pl.col("verdict") != "correct")
    gone = pl.when(test="grubbs-within").then(pl.lit("one result dropped")).otherwise(pl.lit("removed"))
    outcome = pl.when("removed").then(gone).otherwise(pl.lit("kept"))
    tests = marked.select(*cell, "test", "statistic", "critical_5", "critical_1", "verdict", outcome=outcome)
    _section("Outliers and stragglers", tests, "outlier_tests")
    cells = evaluation.lab_stats
    _section("Excluded by decision", _by_lab(cells.filter(excluded_by="decision")).select(cell), "decisions")
    flagged = _by_lab(cells.filter(pl.col("h_flag") | pl.col("k_flag")))
    mandel = flagged.select(*cell, "mandel_h", "h_critical", "mandel_k", "k_critical")
    _section("Flagged by Mandel's h or k", mandel, "lab_stats")


def _signals(evaluation: Evaluation, place: list[str]) -> None:
    scores = evaluation.scores.filter(stage=keys.MAIN)
    rows = _by_lab(
        scores.filter((pl.col("signal") != "satisfactory") | signals.OUTLYING | signals.BEYOND_UNCERTAINTY)
    )
    used = [name for name in signals.COLUMNS if name in scores["scored_by"]] or ["z"]
    failing = ("zeta", "en") if rows.select(signals.BEYOND_UNCERTAINTY.any()).item() else ()
    first = list(rows.head(_MOST_ROWS).iter_rows(named=True))
    texts = {
        name: pl.Series([_score(evaluation, row, name) for row in first], dtype=pl.String)
        for name in dict.fromkeys((*(signals.COLUMNS[each] for each in used), *failing))
    }
    outlying = pl.when(signals.OUTLYING).then(pl.lit("outlying: not official"))
    note = outlying.when(signals.BEYOND_UNCERTAINTY, ~pl.col("scored_by").is_in(failing)).then(
        pl.lit("ζ or Eₙ fails")
    )
    rows = rows.with_columns(
        **{name: text.extend_constant(None, rows.height - len(first)) for name, text in texts.items()}
    )
    _section("Signals", rows.select(*place, "lab", "mean", *texts, "signal", note=note), "scores")

    counts = scores.select(**signals.COUNTS).row(0, named=True)
    own = wording.OWN_SIGNALS.get(evaluation.scheme.protocol.name, {})
    words = [name + (f" ({own[name][2:]})" if name in own else "") for name in signals.SIGNALS]
    tally = [f"{count:,} {word}" for count, word in zip(counts.values(), words, strict=False)]
    tally += [
        f"{counts[name]:,} {name.replace('_', ' ')}" for name in ("outlying", "not_assessed") if counts[name]
    ]
    beyond = counts["beyond_uncertainty"]
    more = f" ζ or Eₙ fails for {counted(beyond, 'result')}." if beyond else ""
    symbols = " or ".join(signals.SYMBOLS[name] for name in used)
    line = (
        f"{symbols}-scores: {', '.join(tally)}.{more}"
        if any(counts.values())
        else f"No laboratory has a {symbols}-score."
    )
    print(f"\n{line}", flush=True)


def _score(evaluation: Evaluation, row: dict[str, Any], name: str) -> str | None:
    """To the digits that agree with its signal. A limit gives a bound."""
    scoring = evaluation.scheme.for_round(row["round"]).settings_of(row["property"]).scoring
    limits, bound = (1.0,) if name == "en" else scoring.limits, row["z_bound"]
    if bound is not None:
        return f"{'<' if bound < 0 else '>'} {score_text(bound, limits)}" if name == "z" else None
    return None if row[name] is None else score_text(row[name], limits)


def _by_lab(rows: pl.DataFrame) -> pl.DataFrame:
    """Within each measurand, laboratory 2 before laboratory 10."""
    codes = pl.Enum(sorted(rows["lab"].unique(), key=natural))
    return rows.sort(pl.struct(_PLACE).rle_id(), pl.col("lab").cast(codes))


def _where(row: dict[str, Any]) -> str:
    if (file := row["source_file"]) is not None:
        at = "" if row["source_row"] is None else f", row {row['source_row']}"
        return "" if row["message"].startswith(file) else f"{file}{at}: "
    known = {name: row[name] for name in (*_PLACE, "lab") if row[name] is not None}
    defaults = {"round": "1", "property": "result", "level": "1"}
    parts = [f"{name} {value}" for name, value in known.items() if value != defaults.get(name)]
    return f"{', '.join(parts)}: " if parts else ""


def _section(title: str, frame: pl.DataFrame, table: str) -> None:
    if frame.is_empty():
        return
    frame = frame.select(column.name for column in frame if column.null_count() < frame.height)
    first = frame.head(_MOST_ROWS).iter_rows(named=True)
    rows = [[_figure(name, value) for name, value in row.items()] for row in first]
    numeric = [dtype.is_numeric() or name in signals.COLUMNS.values() for name, dtype in frame.schema.items()]
    print(f"\n{title}\n{aligned(frame.columns, rows, numeric)}")
    if frame.height > _MOST_ROWS:
        print(f"… and {frame.height - _MOST_ROWS:,} more. See --table {table}.")


def _figure(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return shown(value, 6 if name.endswith(("mean", "_value", "_low", "_high")) else 4)

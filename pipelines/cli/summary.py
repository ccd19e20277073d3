"""What `ilc evaluate` shows when no table is asked for."""

import polars as pl

from ilc_ops import keys
from ilc_ops.evaluation import Evaluation
from pipelines.cli.common import say
from pipelines.cli.output import aligned, shown

_PLACE = ("round", "property", "level")
_MOST_ROWS, _MOST_ALIKE = 60, 5


def print_summary(evaluation: Evaluation) -> None:
    assigned, cells, scores = evaluation.assigned_values, evaluation.lab_stats, evaluation.scores
    counts = {
        "result": evaluation.results["n"].fill_null(1).sum(),
        "laboratory": cells["lab"].n_unique(),
        "measurand": assigned.height,
    }
    print(
        f"{evaluation.scheme.protocol.title}: {', '.join(_counted(int(n), noun) for noun, n in counts.items())}"
    )
    # A key that is the same in every row tells the reader nothing.
    place = [name for name in _PLACE if assigned[name].n_unique() > 1] or ["property"]
    unit = (
        pl.when(pl.col("scale") == "linear")
        .then("unit")
        .otherwise(pl.concat_str("scale", "unit", separator=" of ", ignore_nulls=True))
    )
    _section(
        "Assigned values",
        assigned.drop_nulls("assigned_value").select(
            *place, "method", "labs", "assigned_value", "u_assigned", "sd_pt", unit=unit
        ),
        "assigned_values",
    )
    symbols = {"sd_repeatability": "s_r", "sd_intermediate": "s_Rw", "sd_reproducibility": "s_R"}
    symbols |= {"limit_repeatability": "r", "limit_intermediate": "Rw", "limit_reproducibility": "R"}
    precision = evaluation.precision_estimates.filter(pl.col("labs") > 0)
    _section(
        "Precision",
        precision.select(*place, "labs", "mean", *symbols, unit=unit).rename(symbols),
        "precision_estimates",
    )
    _section(
        "Homogeneity and stability",
        evaluation.homogeneity.select(
            *_PLACE[1:], "items", "sd_between", "criterion", "homogeneous", "stable"
        ),
        "homogeneity",
    )
    stage = ["stage"] if (cells["stage"] == keys.PRETEST).any() else []
    marked = evaluation.outlier_tests.filter(pl.col("verdict") != "correct")
    outcome = (
        pl.when(~pl.col("removed"))
        .then(pl.lit("kept"))
        .when(test="grubbs-within")
        .then(pl.lit("result dropped"))
    )
    outcome = outcome.when(pl.col("removed")).then(pl.lit("removed"))
    _section(
        "Outliers and stragglers",
        marked.select(
            *place, *stage, "lab", "test", "statistic", "critical_5", "critical_1", "verdict", outcome=outcome
        ),
        "outlier_tests",
    )
    flagged = cells.filter(pl.col("h_flag") | pl.col("k_flag"))
    _section(
        "Mandel's h and k",
        flagged.select(*place, *stage, "lab", "mandel_h", "h_critical", "mandel_k", "k_critical"),
        "lab_stats",
    )
    main = scores.filter(stage=keys.MAIN).drop_nulls("signal")
    note = pl.when(~pl.col("official")).then(pl.lit("outlying: not official"))
    signalled = main.filter(pl.col("signal") != "satisfactory")
    _section("Signals", signalled.select(*place, "lab", "mean", "z", "signal", note=note), "scores")
    tally = ", ".join(
        f"{(main['signal'] == name).sum()} {name}" for name in ("satisfactory", "warning", "action")
    )
    print(f"\nz-scores: {tally}." if main.height else "\nNo laboratory has a z-score.")


def say_findings(found: pl.DataFrame) -> None:
    """Every error, and the first few of each other kind."""
    severity = pl.col("severity").cast(pl.Enum(["error", "warning", "note"]))
    for (level, code), alike in found.sort(severity, maintain_order=True).group_by(
        "severity", "code", maintain_order=True
    ):
        most = _MOST_ROWS if level == "error" else _MOST_ALIKE
        for row in alike.head(most).iter_rows(named=True):
            say(line(f"{level}: {_where(row)}{row['message']}"))
        if alike.height > most:
            say(f"{level}: {alike.height - most:,} more of the kind {code}. See --table findings.")


def line(text: str) -> str:
    """Users' text with no control characters for the terminal to act on."""
    return shown(text)


def _where(row: dict[str, object]) -> str:
    if row["source_file"] is not None:
        if str(row["source_file"]) in str(row["message"]) and "unmatched" not in str(row["code"]):
            return ""
        at = "" if row["source_row"] is None else f", row {row['source_row']}"
        return f"{row['source_file']}{at}: "
    parts = [
        f"{name} {row[name]}"
        for name in (*_PLACE, "lab")
        if row[name] is not None and (name, row[name]) != ("round", "1")
    ]
    return f"{', '.join(parts)}: " if parts else ""


def _section(title: str, frame: pl.DataFrame, table: str) -> None:
    if frame.is_empty():
        return
    frame = frame.select(column.name for column in frame if column.null_count() < frame.height)
    rows = [
        [_figure(name, value, row) for name, value in row.items()]
        for row in frame.head(_MOST_ROWS).iter_rows(named=True)
    ]
    print(f"\n{title}\n{aligned(frame.columns, rows, [dtype.is_numeric() for dtype in frame.dtypes])}")
    if frame.height > _MOST_ROWS:
        print(f"… and {frame.height - _MOST_ROWS:,} more. See --table {table}.")


def _figure(name: str, value: object, row: dict[str, object]) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return shown(value)
    if name == "z":
        # Two decimals, unless they would land on a limit that the score is not on.
        return next(
            text
            for digits in range(2, 10)
            if (text := f"{value:.{digits}f}")
            and (abs(float(text) * 10) % 1 > 1e-9 or abs(float(text) - value) < 1e-9)
        )
    return shown(value, 6 if name in ("mean", "assigned_value") else 4)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun.replace('ory', 'orie') + 's'}"

"""Assigned values and scores, as tables and charts."""

from functools import partial

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Chart
from ilc_ops.reports.round import MAIN, MEASURAND, REACH, Round
from ilc_ops.reports.tabulate import Col, Key, chart_legend, charts, choose, when
from ilc_ops.stats.scales import DECADES

LIMITS = ("assigned_value", "warning_low", "warning_high", "action_low", "action_high")
LINES = "Black line: the assigned value. Dashed: warning limits. Solid red: action limits."
MOST_NAMED = 8  # Points named in a Youden plot.

# A protocol may give an outlying laboratory no score. It then has no signal either.
OUTLYING = pl.col("z").is_not_null() & ~pl.col("official")
SIGNAL = pl.when("official").then("signal")
ZETA_SIGNAL = pl.when(~OUTLYING).then("zeta_signal")
STATE = pl.coalesce(wording.signal_tone(SIGNAL), when(~pl.col("retained"), "removed"), pl.lit(""))
SIGNAL_COLUMN = Col(
    "Signal",
    pl.coalesce(choose(SIGNAL, wording.SIGNALS), when(OUTLYING, "♦ outlying"), pl.lit("not scored")),
    "name",
    pl.coalesce(wording.signal_tone(SIGNAL), when(OUTLYING, "action")),
)
COUNTS = {
    "reported": pl.len(),
    "satisfactory": SIGNAL.eq("satisfactory").sum(),
    "warnings": SIGNAL.eq("warning").sum(),
    "actions": SIGNAL.eq("action").sum(),
    "outlying": OUTLYING.sum(),
}
_STATES = {
    "warning": f"{wording.WARNING} Warning.",
    "action": f"{wording.ACTION} Action.",
    "removed": "♦ Left out of the estimates.",
}
_COUNT_HEADERS = {
    "satisfactory": "Satisfactory",
    "warnings": f"{wording.WARNING}\xa0Warning",
    "actions": f"{wording.ACTION}\xa0Action",
    "outlying": "♦\xa0Outlying",
}


def value(column: str | pl.Expr) -> pl.Expr:
    """In the measurand's decimals."""
    return numbers.fixed(column, pl.col("places"))


def spread(column: str) -> pl.Expr:
    """A laboratory's standard deviation or uncertainty."""
    return numbers.fixed(column, pl.col("sd_places"))


def acceptable_range() -> pl.Expr:
    """Between the warning limits, in the unit that laboratories report in."""
    factor = pl.col("scale").replace_strict(DECADES, return_dtype=pl.Float64)
    ends = (
        pl.coalesce(numbers.significant(10.0 ** (pl.col(end) / factor), 4), value(end))
        for end in ("warning_low", "warning_high")
    )
    return pl.format("{} to {}", *ends) + pl.format(" {}", "unit").fill_null("")


def with_uncertainty(number: str | pl.Expr, uncertainty: str) -> tuple[pl.Expr, pl.Expr]:
    """Both to one digit: the measurand's, or a later one where the uncertainty needs it for two figures."""
    needed = pl.min_horizontal(
        numbers.decimals_for(uncertainty, 2).fill_null(0), numbers.decimals_written(uncertainty)
    )
    places = pl.max_horizontal("places", needed.clip(upper_bound=pl.col("places") + 6))
    return numbers.fixed(number, places), numbers.fixed(uncertainty, places)


def unsigned(round: Round) -> bool:
    return round.scheme.protocol.name in wording.UNSIGNED_SCORES


def _score(round: Round, name: str, *limits: str | pl.Expr) -> pl.Expr:
    number = pl.when(~OUTLYING).then(pl.col(name).abs() if unsigned(round) else name)
    return numbers.fixed(number, numbers.decimals_apart(name, *limits))


def z_column(round: Round) -> Col:
    text = _score(round, "z", "warning", "action")
    return Col("|z|" if unsigned(round) else "z", text, tone=wording.signal_tone(SIGNAL))


def score_columns(round: Round, extended: bool = False) -> list[Col]:
    """z and ζ with their signals. `extended` adds the other scores of ISO 13528."""
    bars, score = "|" if unsigned(round) else "", partial(_score, round)
    zeta_tone = wording.signal_tone(ZETA_SIGNAL)
    columns = [
        z_column(round),
        SIGNAL_COLUMN,
        Col(f"{bars}ζ{bars}", wording.marked(score("zeta", "warning", "action"), zeta_tone), tone=zeta_tone),
    ]
    # z′ is worth a column where the assigned value's uncertainty counts (ISO 13528, 9.2.1).
    wanted = pl.lit(extended) | (pl.col("u_assigned") > 0.3 * pl.col("sd_pt"))
    columns.append(Col(f"{bars}z′{bars}", pl.when(wanted).then(score("z_prime", "warning", "action"))))
    if extended:
        columns += [
            Col(f"{bars}E_n{bars}", score("en", pl.lit(1))),
            Col("D\xa0%", numbers.fixed(pl.when(~OUTLYING).then("d_percent"), 1)),
        ]
    return columns


def count_columns() -> list[Col]:
    """For a frame that has `COUNTS`."""
    tones = {"warnings": "warning", "actions": "action", "outlying": "action"}
    return [
        Col(header, _count(name), tone=when(pl.col(name) > 0, tones.get(name, "")))
        for name, header in _COUNT_HEADERS.items()
    ]


def count_tiles() -> dict[str, pl.Expr]:
    return {header: _count(name) for name, header in _COUNT_HEADERS.items()}


def _count(name: str) -> pl.Expr:
    """Most protocols have no outlying laboratories, and then no such column."""
    return pl.when(pl.col(name) > 0).then(name) if name == "outlying" else pl.col(name)


def counts(round: Round, *by: str) -> pl.DataFrame:
    return round.cells.filter(MAIN).group_by(by, maintain_order=True).agg(**COUNTS)


def signals_remark(round: Round) -> dict[str, str]:
    """A few words on each property, for its folded section."""
    words = [
        pl.when(pl.col(name) > 0).then(pl.format(f"{{}} {header.lower()}", name))
        for name, header in _COUNT_HEADERS.items()
    ]
    remark = pl.concat_str(words, separator=" · ", ignore_nulls=True)
    return dict(counts(round, "property").select("property", remark).rows())


def plotted(column: str | pl.Expr) -> pl.Expr:
    """A value with no more digits than a chart can use."""
    number = pl.col(column) if isinstance(column, str) else column
    return value(number).cast(pl.Float64)


def results_charts(round: Round, stage: str = "main") -> dict[Key, Chart]:
    """The means in rising order, against the assigned value."""
    rows = round.cells.filter(pl.col("stage") == stage, pl.col("mean").is_not_null())
    mean = pl.coalesce("scored_mean", "mean")
    rows = rows.sort(pl.struct(MEASURAND).rle_id(), mean, maintain_order=True)
    uncertain = pl.col("expanded_uncertainty").is_not_null().any()
    bar = pl.when(uncertain.over(MEASURAND)).then("expanded_uncertainty").otherwise("sd")
    rows = rows.with_columns(mean=mean, bar=bar)
    reach, ends = REACH * pl.col("sd_pt").first(), pl.col("bar").fill_null(0)
    centre = pl.col("assigned_value").first()
    low = pl.min_horizontal(
        pl.max_horizontal((mean - ends).min(), centre - reach), pl.col("action_low").first()
    )
    high = pl.max_horizontal(
        pl.min_horizontal((mean + ends).max(), centre + reach), pl.col("action_high").first()
    )
    margin = pl.when(high > low).then((high - low) * 0.05).otherwise(high.abs() * 0.05 + (high == 0))
    caption = pl.concat_str(
        pl.lit("Laboratory means in rising order, ± "),
        pl.when(uncertain).then(pl.lit("expanded uncertainty.")).otherwise(pl.lit("standard deviation.")),
        when(centre.is_not_null(), f" {LINES}"),
        when(pl.col("u_assigned").first().is_not_null(), " Band: ± 2 u of the assigned value."),
        chart_legend(STATE, _STATES),
        when(((mean > high) | (mean < low)).any(), " ↑↓ Off the scale."),
        ignore_nulls=True,
    )
    columns = {"lab": pl.col("lab"), "mean": plotted("mean"), "bar": plotted("bar"), "state": STATE}
    parameters = {name: pl.col(name) for name in (*LIMITS, "u_assigned", "title")}
    return charts(
        "results",
        rows,
        MEASURAND,
        columns,
        parameters | {"low": low - margin, "high": high + margin},
        caption,
    )


def score_charts(round: Round, name: str) -> dict[Key, Chart]:
    """`name` is z or zeta."""
    rows = round.cells.filter(MAIN, ~OUTLYING, pl.col(name).is_not_null())
    symbol, signal = ("z", SIGNAL) if name == "z" else ("ζ", ZETA_SIGNAL)
    columns = {
        "lab": pl.col("lab"),
        "score": pl.col(name).round(2),
        "state": wording.signal_tone(signal).fill_null(""),
    }
    reach = pl.max_horizontal(
        (pl.col(name).abs().max() + 0.3).clip(upper_bound=REACH), pl.col("action").first() + 0.5
    )
    parameters = {
        "warning": pl.col("warning"),
        "action": pl.col("action"),
        "reach": reach,
        "title": pl.lit(f"{symbol} score"),
    }
    return charts(
        "scores", rows, MEASURAND, columns, parameters, f"{symbol} scores by laboratory, with their signs."
    )


def densities(round: Round) -> dict[Key, Chart]:
    rows = round.cells.filter(MAIN, pl.col("z").is_not_null())
    parameters = {name: name for name in (*LIMITS, "sd_pt", "title")}
    caption = "Kernel density of the means, with a bandwidth of 0.75 σ_pt. Each tick is a laboratory."
    return charts(
        "density", rows, MEASURAND, {"mean": plotted("scored_mean")}, parameters, caption, half=True
    )


def youden_plots(round: Round) -> dict[Key, Chart]:
    """Each level's z against that of the next."""
    scored = round.cells.filter(MAIN, "official").select(
        *MEASURAND, "lab", "z", "signal", "warning", "action"
    )
    pairs = round.table("round_summaries").select(*MEASURAND, "next_level", "next_level_correlation")
    other = scored.select("property", "lab", next_level="level", second="z", second_signal="signal")
    rows = scored.join(pairs, on=MEASURAND, maintain_order="left").join(
        other, on=("property", "next_level", "lab"), maintain_order="left"
    )
    farthest = pl.max_horizontal(pl.col("z").abs(), pl.col("second").abs())
    signals = [
        (pl.col("signal") == name) | (pl.col("second_signal") == name) for name in ("action", "warning")
    ]
    state = pl.coalesce(when(signals[0], "action"), when(signals[1], "warning"), pl.lit(""))
    signalled = rows.filter(state != "").with_columns(
        rank=farthest.rank("ordinal", descending=True).over(MEASURAND)
    )
    rows = rows.join(_nameable(signalled), on=(*MEASURAND, "lab"), how="left", maintain_order="left")
    columns = {
        "lab": pl.col("lab"),
        "first": pl.col("z").round(2),
        "second": pl.col("second").round(2),
        "state": state,
        "named": pl.col("named").fill_null(False),
    }
    parameters = {
        "warning": pl.col("warning"),
        "action": pl.col("action"),
        "reach": pl.max_horizontal(
            (farthest.max() + 0.4).clip(upper_bound=REACH), pl.col("action").first() + 0.5
        ),
        "first_title": pl.format("z at level {}", "level"),
        "second_title": pl.format("z at level {}", "next_level"),
    }
    caption = pl.lit("Youden plot. Far along the diagonal suggests a bias; far from it, a random error.")
    correlation = pl.format(" Correlation of all means: {}.", numbers.fixed("next_level_correlation", 2))
    return charts(
        "youden", rows, MEASURAND, columns, parameters, caption + correlation.fill_null(""), half=True
    )


def _nameable(points: pl.DataFrame) -> pl.DataFrame:
    """The farthest points of each Youden plot, less any whose name would run into a farther one's."""
    far = points.filter(pl.col("rank") <= MOST_NAMED).select(
        *MEASURAND, "lab", "rank", pl.col("z", "second").clip(-REACH, REACH)
    )
    near = [
        (pl.col(axis) - pl.col(f"{axis}_right")).abs() < room for axis, room in (("z", 2), ("second", 0.6))
    ]
    hidden = far.join(far, on=MEASURAND).filter(pl.col("rank") > pl.col("rank_right"), *near)
    return far.join(hidden, on=(*MEASURAND, "lab"), how="anti").select(*MEASURAND, "lab", named=True)

"""Assigned values and scores, as tables and charts."""

from collections.abc import Sequence

import polars as pl

from ilc_ops.model import signals
from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Chart
from ilc_ops.reports.round import MAIN, MEASURAND, REACH, Round
from ilc_ops.reports.tabulate import Col, Key, chart_legend, charts, when
from ilc_ops.stats.scales import DECADES

LIMITS = ("assigned_value", "warning_low", "warning_high", "action_low", "action_high")
LINES = "Black line: the assigned value. Dashed: warning limits. Solid red: action limits."
MOST_NAMED = 8  # Points named in a Youden plot.

SIGNAL, OUTLYING, NOT_ASSESSED = signals.SIGNAL, signals.OUTLYING, signals.NOT_ASSESSED
# A score that the laboratory is not given: it is outlying, not assessed, censored, or of the pre-test.
WITHHELD = pl.col("z").is_not_null() & (~pl.col("official") | pl.col("z_bound").is_not_null())
ZETA_SIGNAL, EN_SIGNAL = (pl.when(MAIN, ~OUTLYING).then(name) for name in ("zeta_signal", "en_signal"))
# The score that gives the signal, and its limits. An issue from before there was a choice is by z.
SCORED_BY = pl.col("scored_by").fill_null("z")
SCORE = pl.coalesce(pl.when(SCORED_BY.eq(by)).then(column) for by, column in signals.COLUMNS.items())
SCORE_LIMITS = [
    pl.when(SCORED_BY == "en").then(1.0).otherwise(name).alias(name) for name in ("warning", "action")
]
STATE = pl.coalesce(wording.signal_tone(SIGNAL), when(~pl.col("retained"), "removed"), pl.lit(""))
SIGNAL_COLUMN = Col(
    "Signal",
    pl.coalesce(
        pl.when("official").then("signal_words"),
        when(OUTLYING, "♦ outlying"),
        when(NOT_ASSESSED, "not assessed"),
        pl.lit("not scored"),
    ),
    "name",
    pl.coalesce(wording.signal_tone(SIGNAL), when(OUTLYING, "action")),
)
COUNTS = {"reported": pl.len(), **signals.COUNTS}
_STATES = {
    "warning": f"{wording.WARNING} Warning.",
    "action": f"{wording.ACTION} Action.",
    "removed": "♦ Left out of the estimates.",
}
_SYMBOLS = signals.SYMBOLS | {"en": "E_n"}
# Most rounds have none of these, and then no such column.
_RARE_COUNTS = {
    "outlying": "♦\xa0Outlying",
    "not_assessed": "Not assessed",
    "beyond_uncertainty": f"{wording.WARNING}\xa0ζ or Eₙ fails",
}


def value(column: str | pl.Expr) -> pl.Expr:
    """In the measurand's decimals."""
    return numbers.fixed(column, pl.col("places"))


def reported(mean: pl.Expr) -> pl.Expr:
    """The mean's text; or the results themselves, where there is no mean or a limit is among them."""
    return pl.coalesce(pl.when(pl.col("censored").is_null()).then(mean), "results")


def spread(column: str) -> pl.Expr:
    """A laboratory's standard deviation or uncertainty."""
    return numbers.fixed(column, pl.col("sd_places"))


def acceptable_range(unit: bool = True) -> pl.Expr:
    """Between the warning limits, in the unit that laboratories report in."""
    factor = pl.col("scale").replace_strict(DECADES, return_dtype=pl.Float64)
    ends = (
        pl.coalesce(numbers.significant(10.0 ** (pl.col(end) / factor), 4), value(end))
        for end in ("warning_low", "warning_high")
    )
    text = pl.format("{} to {}", *ends) + (pl.format(" {}", "unit").fill_null("") if unit else "")
    return pl.when(pl.col("breakdown").ne_missing("withhold")).then(text)


def with_uncertainty(number: str | pl.Expr, uncertainty: str) -> tuple[pl.Expr, pl.Expr]:
    """Both to one digit: the measurand's, or a later one where the uncertainty needs it for two figures."""
    needed = pl.min_horizontal(
        numbers.decimals_for(uncertainty, 2).fill_null(0), numbers.decimals_written(uncertainty)
    )
    places = pl.max_horizontal("places", needed.clip(upper_bound=pl.col("places") + 6))
    return numbers.fixed(number, places), numbers.fixed(uncertainty, places)


def unsigned(round: Round) -> bool:
    return round.scheme.protocol.name in wording.UNSIGNED_SCORES


def _score(round: Round, score: pl.Expr, *limits: str | pl.Expr) -> pl.Expr:
    number = pl.when(~WITHHELD).then(score.abs() if unsigned(round) else score)
    return numbers.fixed(number, numbers.decimals_apart(score, *limits))


def bound_text(round: Round) -> pl.Expr:
    """What a limit says of z, as in < −38.2."""
    bound = pl.when("official").then("z_bound")
    size = (10 * bound.abs() + 1e-9).floor() / 10
    below = (bound < 0) & pl.lit(not unsigned(round))
    return pl.when(below).then("<\xa0" + numbers.fixed(-size, 1)).otherwise(">\xa0" + numbers.fixed(size, 1))


def symbol(round: Round, scored_by: str | None = None) -> str:
    """Of that score, or of those that give the round's signals."""
    used = [scored_by] if scored_by else _used(round.table("scores"))
    return " or ".join(f"|{_SYMBOLS[name]}|" if unsigned(round) else _SYMBOLS[name] for name in used)


def symbol_of(scores: pl.DataFrame) -> str:
    """Of those that give these rows' signals, which may be of several rounds."""
    return " or ".join(_SYMBOLS[name] for name in _used(scores))


def _used(scores: pl.DataFrame) -> list[str]:
    used = set(scores.select(SCORED_BY.unique().replace("allowable", "z")).to_series())
    return [name for name in signals.COLUMNS if name in used] or ["z"]


def z_column(round: Round) -> Col:
    """The score that gives the signal, which is z unless the scheme chooses another."""
    text = pl.coalesce(pl.when(SCORED_BY == "z").then(bound_text(round)), _score(round, SCORE, *SCORE_LIMITS))
    return Col(symbol(round), text, tone=wording.signal_tone(SIGNAL))


def score_columns(round: Round, extended: bool = False) -> list[Col]:
    """The verdict, and the other scores where they count. `extended` adds all those of ISO 13528."""
    used, always = _used(round.table("scores")), pl.lit(True)
    others = {
        "z": (always, None),
        "zeta": (always, ZETA_SIGNAL),
        # z′ is worth a column where the assigned value's uncertainty counts (ISO 13528, 9.2.1).
        "z-prime": (pl.lit(extended) | (pl.col("u_assigned") > 0.3 * pl.col("sd_pt")), None),
        # With k = 2, Eₙ fails exactly when ζ has a signal.
        "en": (pl.lit(extended) | ((EN_SIGNAL == "action") & (ZETA_SIGNAL == "satisfactory")), EN_SIGNAL),
    }
    columns = [z_column(round), SIGNAL_COLUMN]
    for name, (wanted, signal) in others.items():
        if used != [name]:
            limits = (pl.lit(1),) if name == "en" else ("warning", "action")
            text = pl.when(wanted).then(_score(round, pl.col(signals.COLUMNS[name]), *limits))
            tone = wording.signal_tone(pl.lit(None, pl.String) if signal is None else signal)
            columns.append(Col(symbol(round, name), wording.marked(text, tone), tone=tone))
    percent = Col("D\xa0%", numbers.fixed(pl.when(~WITHHELD).then("d_percent"), 1))
    return [*columns, percent] if extended else columns


def _count_headers(round: Round) -> dict[str, str]:
    words = wording.signal_words(round.scheme.protocol.name)
    names = zip(("satisfactory", "warnings", "actions"), words.values(), strict=True)
    return {name: each.title().replace(" ", "\xa0") for name, each in names} | _RARE_COUNTS


def count_columns(round: Round) -> list[Col]:
    """For a frame that has `COUNTS`."""
    tones = {
        "warnings": "warning",
        "actions": "action",
        "outlying": "action",
        "beyond_uncertainty": "warning",
    }
    return [
        Col(header, _count(name), tone=when(pl.col(name) > 0, tones.get(name, "")))
        for name, header in _count_headers(round).items()
    ]


def count_tiles(round: Round) -> dict[str, pl.Expr]:
    return {header: _count(name) for name, header in _count_headers(round).items()}


def _count(name: str) -> pl.Expr:
    return pl.when(pl.col(name) > 0).then(name) if name in _RARE_COUNTS else pl.col(name)


def counts(round: Round, *by: str) -> pl.DataFrame:
    return round.cells.filter(MAIN).group_by(by, maintain_order=True).agg(**COUNTS)


def signals_remark(round: Round) -> dict[str, str]:
    """A few words on each property, for its folded section."""
    words = [
        pl.when(pl.col(name) > 0).then(pl.format(f"{{}} {header.lower().replace('eₙ', 'Eₙ')}", name))
        for name, header in _count_headers(round).items()
    ]
    remark = pl.concat_str(words, separator=" · ", ignore_nulls=True)
    return dict(counts(round, "property").select("property", remark).rows())


def plotted(column: str | pl.Expr) -> pl.Expr:
    """A value with no more digits than a chart can use."""
    number = pl.col(column) if isinstance(column, str) else column
    return value(number).cast(pl.Float64)


def results_charts(round: Round, stage: str = "main", by: Sequence[str] = MEASURAND) -> dict[Key, Chart]:
    """The means in rising order, against the assigned value. `by` may add the peer group."""
    rows = round.cells.filter(pl.col("stage") == stage, pl.col("mean").is_not_null())
    mean = pl.coalesce("scored_mean", "mean")
    rows = rows.sort(pl.struct(MEASURAND).rle_id(), *by[len(MEASURAND) :], mean, maintain_order=True)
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
        pl.format("Peer group {}. ", "peer_group"),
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
        by,
        columns,
        parameters | {"low": low - margin, "high": high + margin},
        caption,
    )


def score_charts(round: Round, name: str) -> dict[Key, Chart]:
    """`name` is z or zeta."""
    rows = round.cells.filter(MAIN, ~WITHHELD, pl.col(name).is_not_null())
    symbol, signal = ("z", pl.when(SCORED_BY == "z").then(SIGNAL)) if name == "z" else ("ζ", ZETA_SIGNAL)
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
    rows = round.cells.filter(MAIN, pl.col("z").is_not_null(), pl.col("peer_by").is_null())
    parameters = {name: name for name in (*LIMITS, "sd_pt", "title")}
    caption = "Kernel density of the means, with a bandwidth of 0.75 σ_pt. Each tick is a laboratory."
    return charts(
        "density", rows, MEASURAND, {"mean": plotted("scored_mean")}, parameters, caption, half=True
    )


def youden_plots(round: Round) -> dict[Key, Chart]:
    """Each level's z against that of the next."""
    scored = round.cells.filter(MAIN, "official", pl.col("z").is_not_null(), ~WITHHELD).select(
        *MEASURAND, "lab", "z", "signal", "warning", "action"
    )
    pairs = round.table("round_summaries").select(*MEASURAND, "next_level", "next_level_correlation")
    other = scored.select("property", "lab", next_level="level", second="z", second_signal="signal")
    rows = scored.join(pairs, on=MEASURAND, maintain_order="left").join(
        other, on=("property", "next_level", "lab"), maintain_order="left"
    )
    farthest = pl.max_horizontal(pl.col("z").abs(), pl.col("second").abs())
    either = [
        (pl.col("signal") == name) | (pl.col("second_signal") == name) for name in ("action", "warning")
    ]
    state = pl.coalesce(when(either[0], "action"), when(either[1], "warning"), pl.lit(""))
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

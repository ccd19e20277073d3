"""Reports A, A-Summary and H of the CEPI Comparative Testing Service."""

from collections.abc import Iterable, Mapping

import polars as pl

from ilc_ops.model import keys
from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Chart, Document, Section, Table, Text, present, symbols
from ilc_ops.reports.parts import frame, notes, own, precision, scoring, screening
from ilc_ops.reports.parts.scoring import spread, value
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, Key, charts, facts, table, tables, when

_LIMITS = {
    f"{name.capitalize()} limits": pl.format("{} to {}", value(f"{name}_low"), value(f"{name}_high"))
    for name in ("warning", "action")
}
_ASSIGNED = {
    "Assigned value": value("assigned_value"),
    "SD within": spread("sd_within"),
    "Total SD": value("sd_pt"),
}
_PRETEST_ADDED = (
    "There are fewer than ten clients, so the histogram also holds the retained pre-test means. "
    "The figures are the clients' own."
)


def documents(round: Round) -> dict[str, Document]:
    """Each report alone, since they go to different readers, and the three bound together."""
    parts = {
        "report-a-summary": ("Report A-Summary: assigned values and limits", _summary(round)),
        "report-a": ("Report A: the pre-test round", _pretest(round)),
        "report-h": ("Report H: the client round", _clients(round)),
    }
    about = frame.about(round)
    chapters = [Section(title, blocks, new_page=at > 0) for at, (title, blocks) in enumerate(parts.values())]
    bound = [*chapters, notes.remarks(round, "coordinator"), about]
    return {
        "report": frame.document(round, "Comparative testing report", bound),
        **{name: frame.document(round, title, [*blocks, about]) for name, (title, blocks) in parts.items()},
    }


def client_limits(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    """For each laboratory's own report: the scheme states its limits in units, not as z (1.9)."""
    if round.scheme.protocol.report != "cepi":
        return {}
    columns = (
        *(PROPERTY, LEVEL, own.STAGE, precision.UNIT),
        Col("Your mean", value(pl.coalesce("scored_mean", "mean"))),
        Col("Assigned value", value("assigned_value")),
        *(Col(header, text) for header, text in _LIMITS.items()),
    )
    return tables(cells.drop_nulls("action_low"), own.BY, columns, "Your means and the limits")


def _summary(round: Round) -> list[Block]:
    figures = (Col(header, text) for header, text in (_ASSIGNED | _LIMITS).items())
    columns = (PROPERTY, LEVEL, precision.UNIT, Col("Labs", "labs"), *figures)
    limits = round.scheme.settings.scoring
    note = (
        "Labs: the qualified laboratories retained. The total SD is σ_pt. The warning limits are the "
        f"assigned value ± {limits.warning:g} σ_pt, and the action limits ± {limits.action:g} σ_pt."
    )
    return present([table(round.measurands, columns), Text(symbols(note), "muted")])


def _pretest(round: Round) -> list[Block]:
    cells = round.cells.filter(~MAIN)
    if cells.is_empty():
        return [Text("No pre-test results have been received.")]
    columns = (
        LAB,
        Col("n", "n"),
        Col("Mean", pl.coalesce(spread("mean"), "results")),
        Col("SD", spread("sd")),
        screening.status(round),
    )
    listed, tests = (
        tables(cells, MEASURAND, columns, "Qualified laboratories"),
        screening.tests(round, keys.PRETEST),
    )
    untested = Text("No outlier test was applied: there were too few laboratories, or no spread.", "muted")
    figures = facts(round.measurands, MEASURAND, {"Unit": pl.col("units")} | _ASSIGNED | _LIMITS)
    drawn, found = scoring.results_charts(round, keys.PRETEST), notes.findings(round, scores=False)
    return _by_property(
        round,
        {
            key: [figures[key], *found.get(key, ()), drawn.get(key), rows, tests.get(key, untested)]
            for key, rows in listed.items()
        },
    )


def _clients(round: Round) -> list[Block]:
    summaries = round.by_measurand("round_summaries").filter(pl.col("labs") > 0)
    if summaries.is_empty():
        return [Text("No client results have been received.")]
    figures = {
        "Clients": pl.col("labs"),
        "Client mean": value("mean"),
        "SD within": spread("sd_within"),
        "Total SD": value("sd_total"),
        "Outside action limits": pl.col("outside_action"),
    }
    assigned = round.measurands.select(*MEASURAND, *scoring.LIMITS)
    summaries = summaries.join(assigned, on=MEASURAND, maintain_order="left")
    histograms = _histograms(round)
    limits = facts(
        summaries, MEASURAND, {"Unit": pl.col("units"), "Assigned value": value("assigned_value")} | _LIMITS
    )
    added = set(summaries.filter("includes_pretest").select(MEASURAND).rows())
    levels = {
        key: [
            tiles,
            limits[key],
            histograms.get(key),
            Text(_PRETEST_ADDED, "quote") if key in added else None,
        ]
        for key, tiles in facts(summaries, MEASURAND, figures).items()
    }
    columns = (
        *(PROPERTY, LEVEL, precision.UNIT, Col("Assigned value", value("assigned_value"))),
        *(Col(header, text) for header, text in figures.items()),
    )
    return present(
        [table(summaries, columns) if summaries.height > 1 else None, *_by_property(round, levels)]
    )


def _histograms(round: Round) -> dict[Key, Chart]:
    """A wide end class holds blunders. It is a mark beside the others, as a bar of it would flatten them."""
    assigned = round.measurands.select(*MEASURAND, *scoring.LIMITS)
    classes = round.by_measurand("histograms").join(assigned, on=MEASURAND, maintain_order="left")
    width, below = pl.col("high") - pl.col("low"), pl.col("class") == 1
    classes = classes.with_columns(usual=width.median().over(MEASURAND)).with_columns(
        far=width > 2 * pl.col("usual")
    )
    far, gap = pl.col("far"), 2.5 * pl.col("usual")
    place = (
        pl.when(below)
        .then(pl.min_horizontal("high", "action_low") - gap)
        .otherwise(pl.max_horizontal("low", "action_high") + gap)
    )
    farthest = value(pl.when(below).then("low").otherwise("high"))
    words = pl.format(
        "{} {} {}",
        "labs",
        pl.when(pl.col("labs") == 1)
        .then(pl.lit("at"))
        .when(below)
        .then(pl.lit("down to"))
        .otherwise(pl.lit("up to")),
        farthest,
    )
    columns = {
        "start": pl.when(far).then(place).otherwise("low"),
        "end": pl.when(far).then(place).otherwise("high"),
        "labs": pl.col("labs"),
        "off": pl.when(far).then(pl.when(below).then("← " + words).otherwise(words + " →")),
        "below": below,
    }
    caption = pl.concat_str(
        pl.lit("The laboratories' means, those outside the limits included."),
        when(pl.col("action_low").is_not_null().any(), f" {scoring.LINES}"),
        when(far.any(), f" {wording.ACTION} Means far off the scale: how many, and where."),
        ignore_nulls=True,
    )
    parameters = {name: name for name in (*scoring.LIMITS, "title")}
    return charts("histogram", classes, MEASURAND, columns, parameters, caption)


def _by_property(round: Round, levels: Mapping[Key, Iterable[Block | None]]) -> list[Block]:
    sections: list[Block] = []
    for name, its in round.levels.items():
        shown = [level for level in its if (name, level) in levels]
        blocks = [Section(frame.level_title(round, level), present(levels[name, level])) for level in shown]
        if blocks:
            sections.append(Section(name, blocks, topic=name))
    return sections

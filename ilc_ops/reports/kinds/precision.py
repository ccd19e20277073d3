"""The report of a precision study (TAPPI T 1200; ASTM E691)."""

import polars as pl

from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Column, Document, Section, Table, present, section, symbols
from ilc_ops.reports.kinds.statement import statements
from ilc_ops.reports.parts import frame, notes, precision, scales, screening
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import MAIN, MEASURAND, Round, in_order
from ilc_ops.reports.tabulate import Key, charts, noted, when

MOST_MATERIALS = 5  # Side by side in one data display.
_LEGEND = {
    "warning": f"{wording.WARNING} Beyond the critical value.",
    "removed": "Struck through: not used.",
    "[": "In brackets: not used.",
}


def documents(round: Round) -> dict[str, Document]:
    blocks = [
        precision.summary(round),
        *_properties(round),
        notes.remarks(round, "working group"),
        frame.about(round),
    ]
    return {"report": frame.document(round, "Precision study report", blocks)}


def _properties(round: Round) -> list[Section]:
    results = precision.single_results(round)
    boxes = charts(
        "box",
        results,
        MEASURAND,
        {"lab": "lab", "value": "value"},
        {"title": "title", "centre": "general_mean"},
        "Each laboratory's results: median, quartiles and range. Dashed: the grand mean.",
    )
    normal = charts(
        "normal",
        results.filter(pl.col("value").n_unique().over(MEASURAND) > 2),
        MEASURAND,
        {"lab": "lab", "value": "value"},
        {"title": "title"},
        "Normal probability plot of all results. Normal data lie near the line.",
    )
    found, compared, tests = (
        notes.findings(round, scores=False),
        scales.compared(round),
        screening.tests(round),
    )
    by_lab, by_level = screening.mandel(round, "lab"), screening.mandel(round, "level")
    estimates, intervals, design = (
        precision.estimates(round),
        precision.intervals(round),
        precision.design(round),
    )
    statement, displays, normality = statements(round), data_displays(round), screening.normality(round)
    items = precision.homogeneity(round)
    sections: list[Section] = []
    for name, levels in round.levels.items():
        key = (name,)
        blocks: list[Block | None] = [
            section("Precision statement", *statement.get(key, ())),
            section("Data display", *displays.get(key, ())),
        ]
        for level in levels:
            at = (name, level)
            own = (*found.get(at, ()), boxes.get(at), normal.get(at), tests.get(at), *compared.get(at, ()))
            blocks.append(section(frame.level_title(round, level, "Material"), *own))
        blocks += [
            section("Consistency", *by_lab.get(key, ()), *by_level.get(key, ()), normality.get(key)),
            section(
                "Estimates",
                *found.get((name, None), ()),
                estimates.get(key),
                intervals.get(key),
                design.get(key),
                *items.get(key, ()),
            ),
        ]
        sections.append(Section(name, present(blocks), name, new_page=bool(sections)))
    return sections


def data_displays(round: Round) -> dict[Key, list[Table]]:
    """Materials across; down, each laboratory's results and statistics, then the summary (T 1200, 8.1)."""
    h, k = screening.mandel_columns()
    struck = when(~pl.col("retained"), "removed")
    per_lab = {
        "Results": (pl.col("results"), struck),
        "Mean": (spread("mean"), struck),
        "SD": (spread("sd"), struck),
        "h": (h.text, h.tone),
        "k": (k.text, k.tone),
    }
    summary = {
        "Laboratories": pl.col("labs"),
        "Grand mean": spread("mean"),
        "SD of the means": spread("sd_lab_means"),
        **{symbols(col.header): col.text for col in (*precision.SDS, *precision.LIMITS, *precision.PERCENTS)},
        "Unit": pl.col("units"),
    }
    cells, estimates = round.cells.filter(MAIN), round.by_measurand("precision_estimates")
    lines = pl.concat(
        cells.select(*MEASURAND, "lab", line=pl.lit(line), text=text, tone=tone)
        for line, (text, tone) in per_lab.items()
    )
    totals = (
        estimates.select(
            *MEASURAND, lab=pl.lit(""), line=pl.lit(line), text=text, tone=pl.lit("strong")
        ).cast(pl.String)
        for line, text in summary.items()
    )
    rows = pl.concat([in_order(lines, "lab"), *totals]).drop_nulls("text")
    displays: dict[Key, list[Table]] = {}
    for key, own in rows.partition_by("property", as_dict=True).items():
        levels = round.levels[key[0]]
        for start in range(0, len(levels), MOST_MATERIALS):
            columns = _across(own, levels[start : start + MOST_MATERIALS])
            displays.setdefault(key, []).append(Table(columns, note=noted(columns[2:], "", _LEGEND)))
    return displays


def _across(rows: pl.DataFrame, levels: list[str]) -> list[Column]:
    wide = (
        rows.filter(pl.col("level").is_in(levels))
        .group_by("lab", "line", maintain_order=True)
        .agg(
            pl.col(part).filter(pl.col("level") == level).first().fill_null("").alias(f"{part}{at}")
            for at, level in enumerate(levels)
            for part in ("text", "tone")
        )
    )
    total = pl.col("lab") == ""
    heads = wide.select(
        lab=pl.when(pl.col("lab").is_first_distinct()).then(
            pl.when(total).then(pl.lit("All")).otherwise("lab")
        ),
        tone=when(total, "strong"),
    ).fill_null("")
    tones = heads["tone"].to_list()
    return [
        Column("Lab", heads["lab"].to_list(), "name", tones),
        Column("", wide["line"].to_list(), "name", tones),
        *(
            Column(level, wide[f"text{at}"].to_list(), "number", wide[f"tone{at}"].to_list())
            for at, level in enumerate(levels)
        ),
    ]

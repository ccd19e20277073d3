"""The report of a proficiency round (ISO 13528; SZK; LNE)."""

from dataclasses import replace

import polars as pl

from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Document, Section, present, section
from ilc_ops.reports.numbers import significant
from ilc_ops.reports.parts import frame, notes, precision, scales, scoring, screening
from ilc_ops.reports.parts.scoring import spread, value
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, choose, facts, table, tables, when


def documents(round: Round) -> dict[str, Document]:
    blocks = [_summary(round), *_properties(round), notes.remarks(round, "coordinator"), frame.about(round)]
    return {"report": frame.document(round, "Proficiency test report", blocks)}


def _summary(round: Round) -> Section | None:
    totals = round.cells.filter(MAIN).select(labs=pl.col("lab").n_unique(), **scoring.COUNTS)
    sizes = {"Laboratories": pl.col("labs"), "Measurands": pl.lit(round.measurands.height)}
    rows = round.measurands.join(
        scoring.counts(round, *MEASURAND), on=MEASURAND, how="left", maintain_order="left"
    )
    columns = (
        PROPERTY,
        LEVEL,
        precision.UNIT,
        Col("Labs", "reported"),
        Col("x_pt", value("assigned_value")),
        Col("u(x_pt)", significant("u_assigned", 2)),
        Col("σ_pt", value("sd_pt")),
        *scoring.count_columns(),
    )
    return section(
        "Summary",
        facts(totals, (), sizes | scoring.count_tiles())[()],
        table(rows, columns, "Assigned values and signals"),
        frame.scoring_rule(round.scheme),
        scoring.by_laboratory(round) if round.measurands.height > 1 else None,
    )


def _properties(round: Round) -> list[Section]:
    levels = _levels(round)
    mandel, found, remarks = screening.mandel(round), notes.findings(round), scoring.signals_remark(round)
    estimates, intervals = precision.estimates(round), precision.intervals(round)
    normality, methods, items = (
        screening.normality(round),
        precision.methods(round),
        precision.homogeneity(round),
    )
    sections: list[Section] = []
    for name, own in round.levels.items():
        key = (name,)
        blocks = [
            *found.get((name, None), ()),
            *(Section(frame.level_title(round, level), levels[name, level]) for level in own),
            section("Consistency", *mandel.get(key, ()), normality.get(key), methods.get(key)),
            section("Precision", estimates.get(key), intervals.get(key)),
            section("Test items", *items.pop(key, ())),
        ]
        sections.append(Section(name, present(blocks), name, remarks.get(name, ""), new_page=bool(sections)))
    return sections + [Section(name, blocks, name) for (name,), blocks in items.items()]


def _levels(round: Round) -> dict[tuple[str, ...], list[Block]]:
    figures = facts(
        round.measurands,
        MEASURAND,
        {
            "Assigned value x_pt": pl.concat_str(
                value("assigned_value"), pl.format(" {}", "units").fill_null("")
            ),
            "Uncertainty u(x_pt)": significant("u_assigned", 2),
            "σ_pt": value("sd_pt"),
            "x_pt from": pl.when(pl.col("assigned_value").is_not_null()).then(
                choose("method", wording.ASSIGNED)
            ),
            "σ_pt from": pl.when(pl.col("sd_pt").is_not_null()).then(choose("sd_method", wording.SD_PT)),
            "Laboratories used": "labs",
        },
    )
    columns = (
        LAB,
        Col("Stage", when(~MAIN, "pre-test"), "name"),
        Col("n", "n"),
        Col("Mean", pl.coalesce(value(pl.coalesce("scored_mean", "mean")), "results")),
        Col("SD", spread("sd")),
        Col("U", spread("expanded_uncertainty")),
        *scoring.score_columns(round),
        *screening.mandel_columns(),
        screening.status(round),
    )
    youden = scoring.youden_plots(round)
    parts = (
        scoring.results_charts(round),
        scoring.score_charts(round, "z"),
        scoring.score_charts(round, "zeta"),
        {key: replace(chart, half=key in youden) for key, chart in scoring.densities(round).items()},
        youden,
        tables(round.cells, MEASURAND, columns, "Results and scores"),
        screening.tests(round),
    )
    found, compared = notes.findings(round), scales.compared(round)
    return {
        key: present([tiles, *found.get(key, ()), *(part.get(key) for part in parts), *compared.get(key, ())])
        for key, tiles in figures.items()
    }

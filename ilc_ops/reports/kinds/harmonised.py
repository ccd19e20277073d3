"""The report of a collaborative study (the IUPAC harmonised protocol; AOAC, appendix D)."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Column, Document, Section, Table, present, section, symbols
from ilc_ops.reports.kinds.precision import MOST_MATERIALS, data_displays
from ilc_ops.reports.parts import frame, notes, precision, screening
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import Key, noted, when

_NOTE = "Materials are in rising order. Outlying laboratories are not in the figures below their codes."
_LEGEND = {wording.WARNING: f"{wording.WARNING} Outside the range that the study accepts."}


def documents(round: Round) -> dict[str, Document]:
    journal, displays, tests = journal_tables(round), data_displays(round), screening.tests(round)
    found, design, intervals = (
        notes.findings(round, scores=False),
        precision.design(round),
        precision.intervals(round),
    )
    mandel, items = screening.mandel(round), precision.homogeneity(round)
    sections: list[Section] = []
    for name, levels in round.levels.items():
        key = (name,)
        materials = [
            section(
                frame.level_title(round, level, "Material"),
                *found.get((name, level), ()),
                tests.get((name, level)),
            )
            for level in levels
        ]
        blocks: list[Block | None] = [
            section(
                "Method performance", *journal.get(key, ()), *found.get((name, None), ()), intervals.get(key)
            ),
            section("Results", *displays.get(key, ())),
            *materials,
            section("Consistency", *mandel.get(key, ())),
            section("The study", design.get(key), *items.get(key, ())),
        ]
        sections.append(Section(name, present(blocks), name, new_page=bool(sections)))
    blocks = [*sections, notes.remarks(round, "study director"), frame.about(round)]
    return {"report": frame.document(round, "Collaborative study report", blocks)}


def journal_tables(round: Round) -> dict[Key, list[Table]]:
    """The table of method performance as journals print it: materials across, and the figures down."""
    gone, decided = (
        ~pl.col("retained"),
        pl.col("excluded_by").is_in(["cochran", "grubbs", "grubbs-two"]).not_(),
    )
    removed = (
        round.cells.filter(MAIN)
        .group_by(MEASURAND)
        .agg(outliers=pl.col("lab").filter(gone & ~decided), invalid=(gone & decided).sum())
    )
    given = round.measurands.select(*MEASURAND, true=pl.when(method="given").then("assigned_value"))
    outside = round.table("findings").filter(code="horrat-outside").select(*MEASURAND, outside=True)
    rows = round.by_measurand("precision_estimates")
    for more in (removed, given, outside):
        rows = rows.join(more, on=MEASURAND, how="left", maintain_order="left")
    mark = when(pl.col("outside"), f"{wording.WARNING} ").fill_null("")
    lines = {
        "Unit": pl.col("units"),
        "Paired with": pl.col("paired_level"),
        "Laboratories with invalid data": pl.when(pl.col("invalid").sum() > 0).then("invalid"),
        "Laboratories retained": pl.col("labs"),
        "Outlying laboratories": pl.col("outliers").list.len(),
        "Their codes": pl.col("outliers").list.join(", "),
        "Accepted results": pl.col("results"),
        "Mean": spread("mean"),
        "True or accepted value": spread("true"),
        "Recovery (%)": pl.when(pl.col("scale") == "linear", pl.col("true") != 0).then(
            numbers.fixed(100 * pl.col("mean") / pl.col("true"), 1)
        ),
        "Repeatability SD, s_r": spread("sd_repeatability"),
        "RSD_r (%)": numbers.significant("cv_repeatability"),
        "Repeatability limit, r": spread("limit_repeatability"),
        "Reproducibility SD, s_R": spread("sd_reproducibility"),
        "RSD_R (%)": numbers.significant("cv_reproducibility"),
        "Reproducibility limit, R": spread("limit_reproducibility"),
        "Predicted RSD_R (%)": numbers.significant("cv_predicted"),
        "HorRat": mark + numbers.fixed("horrat", 2),
    }
    found: dict[Key, list[Table]] = {}
    for key, own in rows.sort("mean", maintain_order=True).partition_by("property", as_dict=True).items():
        for some in own.iter_slices(MOST_MATERIALS + 1):
            texts = some.with_columns(**lines).select(*lines).cast(pl.String).fill_null("")
            texts = texts.select(line.name for line in texts if any(line))
            columns = [
                Column("Material", [symbols(line) for line in texts.columns], "name"),
                *(Column(level, cells) for level, cells in zip(some["level"], texts.rows(), strict=True)),
            ]
            found.setdefault(key, []).append(Table(columns, note=noted(columns[1:], _NOTE, _LEGEND)))
    return found

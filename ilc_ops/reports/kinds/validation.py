"""The statistical report of a method-validation study (CEN/TR 10345, clause 6; ISO 5725-2)."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Document, Section, Table, Text, present, section
from ilc_ops.reports.numbers import significant
from ilc_ops.reports.parts import fits, frame, notes, precision, scales, scoring, screening
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, PROPERTY, Round, in_order
from ilc_ops.reports.tabulate import LAB, LEVEL, Col, Key, chart_legend, charts, choose, tables, when

_ANOMALIES = {
    "day": "days not told from repeats",
    "laboratory": "laboratories not told apart",
    "both": "neither days nor laboratories told apart",
}
_RAW_LEGEND = {"removed": "Struck through: removed.", "[": "In brackets: that result alone is removed."}
_CVR_LEGEND = {"warning": f"{wording.WARNING} Above Aim.", "action": f"{wording.ACTION} Above Max."}


def documents(round: Round) -> dict[str, Document]:
    remarks = notes.remarks(round, "convenor") or Section(
        "Remarks of the laboratories", [Text("None is recorded.")]
    )
    blocks = [precision.summary(round), *_properties(round), remarks, frame.about(round)]
    return {"report": frame.document(round, "Method validation report", blocks)}


def _properties(round: Round) -> list[Section]:
    found, compared, items = (
        notes.findings(round, scores=False),
        scales.compared(round),
        precision.homogeneity(round),
    )
    per_level = (
        _raw_tables(round),
        scales.single_results(round),
        screening.tests(round),
        _retained_tables(round),
    )
    mandel, normality, reviews = screening.mandel(round), screening.normality(round), _reviews(round)
    variances = (_variances(round), precision.estimates(round), precision.intervals(round))
    fitted, cvr, design = fits.against_level(round), _cvr(round), precision.design(round)
    sections: list[Section] = []
    for name, levels in round.levels.items():
        key = (name,)
        blocks: list[Block | None] = [*found.get((name, None), ()), design.get(key), *items.get(key, ())]
        for level in levels:
            at = (name, level)
            own = (*(part.get(at) for part in per_level), *found.get(at, ()), *compared.get(at, ()))
            blocks.append(section(frame.level_title(round, level), *own))
        review: Block | None = reviews.get(key)
        if not review and round.scheme.settings_of(name).screening.review_levels:
            review = Text("No laboratory has an outlier or a straggler at any level.")
        blocks += [
            section("Review across the levels", review, *mandel.get(key, ()), normality.get(key)),
            section("Variances and precision", *(part.get(key) for part in variances)),
            section("Precision against level", *fitted.get(key, ())),
            section("Reproducibility against its targets", *cvr.get(key, ())),
        ]
        sections.append(Section(name, present(blocks), name, new_page=bool(sections)))
    return sections


def _raw_tables(round: Round) -> dict[Key, Table]:
    """A column for each of the three results of the staggered design; otherwise all in one."""
    text = pl.when("dropped").then(pl.format("[{}]", "text")).otherwise("text")
    day = pl.col("day") == pl.col("day").min()
    days = round.results.group_by(CELL).agg(
        first=text.filter(day).first(),
        second=text.filter(day).slice(1).str.join("; "),
        third=text.filter(~day).str.join("; "),
    )
    staggered = [
        name for name in round.levels if round.scheme.settings_of(name).precision.method == "staggered"
    ]
    apart = pl.col("property").is_in(staggered)
    cells = round.cells.filter(MAIN).join(days, on=CELL, how="left", maintain_order="left")
    tone = when(~pl.col("retained"), "removed")
    columns = (
        LAB,
        *(
            Col(header, pl.when(apart).then(name), tone=tone)
            for header, name in (("Day 1,1", "first"), ("Day 1,2", "second"), ("Day 2", "third"))
        ),
        Col("Results", pl.when(~apart).then("results"), "name", tone),
        Col("Unit", "unit", "name"),
        *screening.mandel_columns(),
        screening.status(round),
    )
    return tables(cells, MEASURAND, columns, "Raw data", "h and k are Mandel's statistics.", _RAW_LEGEND)


def _retained_tables(round: Round) -> dict[Key, Table]:
    columns = (
        LAB,
        Col("n", "n_retained"),
        Col("Day-1 mean", spread("day1_mean")),
        Col("Day-1 SD", spread("day1_sd")),
        Col("Day 2", spread("day2_value")),
        Col("Mean", spread("mean_retained")),
        Col("SD", spread("sd_retained")),
        precision.UNIT,
    )
    return tables(round.cells.filter(MAIN, "retained"), MEASURAND, columns, "Retained data")


def _reviews(round: Round) -> dict[Key, Table]:
    columns = (
        LAB,
        Col("Levels measured", "levels"),
        Col("With an outlier", "outlier_levels"),
        Col("With a straggler", "straggler_levels"),
        Col(
            "Proposal",
            when(pl.col("proposed"), f"{wording.WARNING} exclude at every level"),
            "name",
            when(pl.col("proposed"), "warning"),
        ),
    )
    legend = {"warning": "A proposal removes nothing: that takes a decision, with its reason."}
    return tables(
        in_order(round.table("lab_reviews"), "lab"),
        PROPERTY,
        columns,
        "Laboratories that a test marked",
        legend=legend,
    )


def _variances(round: Round) -> dict[Key, Table]:
    tone = when(pl.col("anomaly").is_not_null(), "warning")
    columns = (
        LEVEL,
        *(
            Col(header, significant(name))
            for header, name in (
                ("MS labs", "ms_between"),
                ("MS days", "ms_day"),
                ("MS residual", "ms_within"),
                ("Raw V labs", "var_between"),
                ("Raw V days", "var_day"),
            )
        ),
        *(
            Col(header, significant(pl.col(f"sd_{name}") ** 2))
            for header, name in zip(("V_r", "V_Rw", "V_R"), wording.MEASURES, strict=True)
        ),
        Col("Anomaly", wording.marked(choose("anomaly", _ANOMALIES), tone), "prose", tone),
    )
    legend = {
        "warning": f"{wording.WARNING} A raw component is not positive, and the variances V allow for that."
    }
    rows = round.by_measurand("precision_estimates")
    return tables(rows, PROPERTY, columns, "Analysis of variance", "MS: mean square.", legend)


def _cvr(round: Round) -> dict[Key, list[Block]]:
    cvr, aim, most = pl.col("cv_reproducibility"), pl.col("aim_cvr"), pl.col("max_cvr")
    rows = round.by_measurand("precision_estimates").filter(cvr > 0, pl.col("mean") > 0).sort("mean", "level")
    tone = pl.coalesce(when(cvr > most, "action"), when(cvr > aim, "warning"))
    words = pl.coalesce(
        when(cvr > most, "above Max"),
        when(cvr > aim, "above Aim"),
        when(cvr <= aim, "meets Aim"),
        when(cvr <= most, "meets Max"),
    )
    places = numbers.decimals_apart(cvr, aim, most)
    columns = (
        LEVEL,
        precision.MEAN,
        *(
            Col(f"{name}\xa0%", numbers.fixed(each, places))
            for name, each in (("CVR", cvr), ("Aim CVR", aim), ("Max CVR", most))
        ),
        Col("Verdict", wording.marked(words, tone), "name", tone),
    )
    listed = tables(rows, PROPERTY, columns, note="CVR = 100 s_R / mean.")
    drawn = charts(
        "cvr",
        rows.filter(aim.is_not_null() | most.is_not_null()),
        PROPERTY,
        {
            "level": "level",
            "mean": scoring.plotted("mean"),
            "cvr": cvr.round_sig_figs(4),
            "aim": aim,
            "most": most,
            "state": tone.fill_null(""),
        },
        {"level_title": fits.MEAN_TITLE},
        pl.concat_str(
            pl.lit("CVR against the level."),
            when(aim.is_not_null().any(), " Dashed: Aim CVR."),
            when(most.is_not_null().any(), " Solid: Max CVR."),
            chart_legend(tone, _CVR_LEGEND),
            ignore_nulls=True,
        ),
    )
    unset = Text("The study sets no Aim or Max CVR to compare with.", "muted")
    return {key: [rows, drawn.get(key, unset)] for key, rows in listed.items()}

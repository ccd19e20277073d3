"""The outlier tests, Mandel's statistics and normality."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Chart, Table
from ilc_ops.reports.round import MAIN, MEASURAND, PROPERTY, Round, in_order, rank
from ilc_ops.reports.tabulate import LAB, LEVEL, Col, Key, charts, choose, tables, when

MOST_BARS, MOST_GROUPS = 220, 50  # In one panel of h or k.


def tests(round: Round, stage: str | None = None) -> dict[Key, Table]:
    """Every outlier test of a measurand, in the order applied."""
    rows = round.by_measurand("outlier_tests")
    rows = rows.filter(pl.col("stage") == stage) if stage else rows
    step = (*MEASURAND, "stage", "step")
    rows = rows.group_by(step, maintain_order=True).agg(
        pl.col("lab").str.join(", "), pl.exclude("lab").first(), both=pl.col("side").n_unique() > 1
    )
    apart = numbers.decimals_apart("statistic", "critical_5", "critical_1", least=3)
    apart = (
        pl.when(pl.col("critical_2_5").is_null())
        .then(apart)
        .otherwise(numbers.decimals_apart("statistic", "critical_2_5", least=1))
    )
    within = pl.col("test") == "grubbs-within"
    sample = pl.when(within).then(pl.lit("its own results")).otherwise(choose("sample", wording.SAMPLES))
    end = when(pl.col("both"), "both ends").fill_null(choose("side", {"high": "highest", "low": "lowest"}))
    removed = pl.when("removed").then(
        pl.when(within).then(pl.lit("one result")).otherwise(pl.lit("laboratory"))
    )
    columns = (
        Col("Stage", when(pl.col("stage") != (stage or "main"), "pre-test"), "name"),
        Col("Step", "step"),
        Col("Test", choose("test", wording.TESTS), "name"),
        Col("Applied to", pl.format("{}: {}", sample, end), "name"),
        LAB,
        Col("Labs", "labs"),
        Col("Statistic", numbers.fixed("statistic", pl.col("apart"))),
        Col("5\xa0% limit", numbers.fixed("critical_5", pl.col("apart"))),
        Col("1\xa0% limit", numbers.fixed("critical_1", pl.col("apart"))),
        Col("2.5\xa0% limit", numbers.fixed("critical_2_5", pl.col("apart"))),
        verdict(round),
        Col("Removed", removed, "name"),
        Col("Spared for", choose("spared", wording.SPARED), "name"),
    )
    rows, caption = rows.with_columns(apart=apart), "Outlier tests, in the order applied"
    paired = (pl.col("test") == "grubbs-two").any().over(MEASURAND)
    note = "A pair's statistic is significant when it is small."
    return tables(rows.filter(~paired), MEASURAND, columns, caption) | tables(
        rows.filter(paired), MEASURAND, columns, caption, note
    )


def verdict(round: Round) -> Col:
    words = wording.verdicts(round.scheme.protocol.name)
    return Col("Verdict", choose("verdict", words), "name", choose("verdict", wording.VERDICT_TONES))


def status(round: Round, flags: bool = True) -> Col:
    """What became of a cell, where anything did. Without `flags`, only a removal is told."""
    words = wording.verdicts(round.scheme.protocol.name)
    removed = pl.format("♦ removed: {}", choose("excluded_by", wording.EXCLUDED))
    dropped = pl.col("n") - pl.col("n_retained")
    results = (
        pl.when(dropped > 1)
        .then(pl.format("{} results", dropped))
        .when(dropped == 1)
        .then(pl.lit("one result"))
    )
    removed = pl.coalesce(removed, pl.format(f"{{}} {words['outlier'][2:]}, dropped", results))
    marked = choose("verdict", {key: words[key] for key in wording.VERDICT_TONES})
    tone = pl.when("retained").then(choose("verdict", wording.VERDICT_TONES))
    return (
        Col("Screening", pl.coalesce(removed, marked), "name", tone)
        if flags
        else Col("Screening", removed, "name")
    )


def mandel_columns() -> list[Col]:
    columns = []
    for name in "hk":
        value, tone = f"mandel_{name}", when(pl.col(f"{name}_flag"), "warning")
        text = numbers.fixed(value, numbers.decimals_apart(value, f"{name}_critical"))
        columns.append(Col(name, wording.marked(text, tone), tone=tone))
    return columns


def mandel(round: Round, group: str = "lab") -> dict[Key, list[Chart]]:
    """h, then k, for each property: grouped by `lab` or by `level`, in as many panels as it takes."""
    member, grouping = ("level", "Laboratory") if group == "lab" else ("lab", "Level")
    cells = round.cells.filter(MAIN).select(*MEASURAND, "lab", "^mandel_.$", "^._(critical|flag)$")
    cells = in_order(cells, "property", group, member).with_columns(place=rank(cells[member]))
    groups, members = (pl.col(name).n_unique().over("property") for name in (group, member))
    panels = (groups / (MOST_BARS // members).clip(1, MOST_GROUPS)).ceil()
    cells = cells.with_columns(panel=(pl.col(group).rle_id().over("property") * panels / groups).floor())
    found: dict[Key, list[Chart]] = {}
    for name, subject in (("h", "means"), ("k", "spreads")):
        value, critical = pl.col(f"mandel_{name}"), pl.col(f"{name}_critical")
        high = pl.max_horizontal(value.abs(), critical).max().over("property") * 1.15
        rows = cells.filter(value.is_not_null().any().over("property", "panel")).with_columns(
            high=high.round(2)
        )
        size = pl.when(f"{name}_flag").then(value.abs()).otherwise(0)
        clear = (pl.len() <= 30) | (size == size.rolling_max(7, center=True, min_samples=1))
        columns = {
            "named": ((size > 0) & clear).over("property", "panel"),
            "group": pl.col(group),
            "member": pl.col(member),
            "place": pl.col("place"),
            "value": value.round(2),
            "critical": critical.round(2),
            "state": when(pl.col(f"{name}_flag"), "action").fill_null(""),
        }
        parameters = {
            "title": pl.lit(f"Mandel's {name}"),
            "grouping": pl.lit(grouping),
            "high": pl.col("high"),
            "low": -pl.col("high") if name == "h" else pl.lit(0),
        }
        each = "level" if group == "lab" else "laboratory"
        caption = (
            f"Mandel's {name} (consistency of {subject}) by {grouping.lower()}, "
            f"a bar for each {each} in order. "
            f"Dashed: critical values."
        )
        for key, chart in charts("mandel", rows, (*PROPERTY, "panel"), columns, parameters, caption).items():
            found.setdefault(key[:1], []).append(chart)
    return found


def normality(round: Round) -> dict[Key, Table]:
    """The p-values of each property's samples."""
    rows = round.by_measurand("normality")
    if rows.is_empty():
        return {}
    levels = {name: round.scheme.settings_of(name).normality.level for name in round.levels}
    rows = (
        rows.group_by(*MEASURAND, "sample", maintain_order=True)
        .agg(
            pl.col("n").first(),
            *(
                pl.col("p_value").filter(pl.col("test") == test).first().alias(test)
                for test in wording.NORMALITY
            ),
        )
        .with_columns(alpha=pl.col("property").replace_strict(levels))
        .sort(pl.struct(MEASURAND).rle_id(), pl.col("sample").cast(pl.Enum(list(wording.SAMPLES))))
    )
    columns = [LEVEL, Col("Sample", choose("sample", wording.SAMPLES), "name"), Col("Values", "n")]
    for test, title in wording.NORMALITY.items():
        tone = when(pl.col(test) < pl.col("alpha"), "warning")
        columns.append(Col(title, wording.marked(numbers.p_value(test, "alpha"), tone), tone=tone))
    legend = {wording.WARNING: f"{wording.WARNING} Unlikely to be normal."}
    return tables(rows, PROPERTY, columns, "Normality: p-values", "These tests remove nothing.", legend)

"""The report of a proficiency round (ISO 13528; SZK; LNE)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Document, Facts, Section, present, section
from ilc_ops.reports.parts import frame, notes, overview, peers, precision, scales, scoring, screening, texts
from ilc_ops.reports.parts.scoring import spread, value
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, Key, choose, facts, table, tables, when

# With so many laboratories a measurand fills most of a page, and no more. It then starts on its own.
_PAGE_EACH = range(12, 37)
_STAGE = Col("Stage", when(~MAIN, "pre-test"), "name")
_ASSIGNED, _U = scoring.with_uncertainty("assigned_value", "u_assigned")


def documents(round: Round) -> dict[str, Document]:
    blocks = [
        _summary(round),
        *_properties(round),
        _items(round),
        notes.remarks(round, "coordinator"),
        frame.about(round, said=(*texts.ON_PERFORMANCE, *texts.ON_ITEMS)),
        _annex(round) if round.scheme.report.annex else None,
    ]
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
        Col("x_pt", _ASSIGNED),
        Col("u(x_pt)", _U),
        Col("σ_pt", value("sd_pt")),
        *scoring.count_columns(round),
    )
    return section(
        "Summary",
        facts(totals, (), sizes | scoring.count_tiles(round))[()],
        *overview.scores(round),
        frame.scoring_rule(round.scheme),
        table(rows, columns, "Assigned values and signals"),
        *peers.in_summary(round),
        *texts.on_performance(round, round.levels),
    )


def _properties(round: Round) -> list[Section]:
    found, remarks = notes.findings(round, diagnostic=False), scoring.signals_remark(round)
    levels, paged = _levels(round, found), len(round.labs) in _PAGE_EACH
    sections = []
    for name, own in round.levels.items():
        parts = [
            Section(
                frame.level_title(round, level, f"{name}, level"),
                levels[name, level],
                new_page=paged and at > 0,
            )
            for at, level in enumerate(own)
        ]
        blocks = [*found.get((name, None), ()), *parts]
        sections.append(Section(name, blocks, name, remarks.get(name, ""), new_page=paged))
    return sections


def _levels(round: Round, found: Mapping[Key, Sequence[Block]]) -> dict[Key, list[Block]]:
    figures = facts(
        round.measurands,
        MEASURAND,
        {
            "Assigned value x_pt": _ASSIGNED + pl.format(" {}", "units").fill_null(""),
            "Uncertainty u(x_pt)": _U,
            "x_pt from": pl.when(pl.col("assigned_value").is_not_null()).then(
                choose("method", wording.ASSIGNED)
            ),
            "Laboratories used": "labs",
            "Acceptable range": scoring.acceptable_range(),
            "σ_pt": value("sd_pt"),
            "σ_pt from": pl.when(pl.col("sd_pt").is_not_null()).then(choose("sd_method", wording.SD_PT)),
            "Robust SD s*": value("sd_robust"),
        },
    )
    mean, expanded = scoring.with_uncertainty(pl.coalesce("scored_mean", "mean"), "expanded_uncertainty")
    coverage = (pl.col("expanded_uncertainty") / pl.col("standard_uncertainty")).fill_nan(None).round(2)
    columns = (
        LAB,
        _STAGE,
        peers.GROUP,
        Col("n", "n"),
        Col("Mean", scoring.reported(mean)),
        Col("U", expanded),
        Col("k", pl.when((coverage != 2).any().over(MEASURAND)).then(numbers.in_full(coverage))),
        Col("SD", spread("sd")),
        *scoring.score_columns(round),
        screening.status(round, flags=False),
    )
    drawn, listed = (
        peers.charts(round),
        tables(round.cells, MEASURAND, columns, "Results and scores"),
    )
    groups, seconds = peers.groups(round), peers.second_entries(round, MEASURAND)
    dense = {key: replace(each, style="dense") for key, each in listed.items()}
    return {
        key: present(
            [
                tiles,
                *found.get(key, ()),
                groups.get(key),
                *drawn.get(key, ()),
                dense.get(key),
                seconds.get(key),
            ]
        )
        for key, tiles in figures.items()
    }


def _items(round: Round) -> Section | None:
    said = texts.listed(round, *texts.ON_ITEMS)
    checks = precision.homogeneity(round, by=()).get((), ())
    return section(
        "The test items", Facts(said) if said else None, *checks, new_page=len(round.labs) in _PAGE_EACH
    )


def _annex(round: Round) -> Section | None:
    found, compared = notes.findings(round, diagnostic=True), scales.compared(round)
    youden = scoring.youden_plots(round)
    flagged = pl.col("h_flag") | pl.col("k_flag") | pl.col("verdict").is_in(list(wording.VERDICT_TONES))
    consistency = (LAB, _STAGE, *screening.mandel_columns(), screening.status(round))
    of_level = (
        scoring.score_charts(round, "z"),
        scoring.score_charts(round, "zeta"),
        {key: replace(chart, half=key in youden) for key, chart in scoring.densities(round).items()},
        youden,
        screening.tests(round),
        tables(
            round.cells.filter(flagged), MEASURAND, consistency, "Flagged by a test, or by Mandel's h or k"
        ),
    )
    mandel, normality, methods = screening.mandel(round), screening.normality(round), precision.methods(round)
    estimates, intervals = precision.estimates(round), precision.intervals(round)
    sections = []
    for name, own in round.levels.items():
        key = (name,)
        levels = [
            section(
                frame.level_title(round, level),
                *found.get((name, level), ()),
                *(part.get((name, level)) for part in of_level),
                *compared.get((name, level), ()),
            )
            for level in own
        ]
        blocks = [
            *found.get((name, None), ()),
            *levels,
            section("Consistency", *mandel.get(key, ()), normality.get(key), methods.get(key)),
            section("Precision", estimates.get(key), intervals.get(key)),
        ]
        sections += [Section(name, present(blocks), name)] if any(blocks) else []
    return section("Annex: diagnostics", *sections, new_page=True)

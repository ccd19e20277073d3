"""A precision statement, ready to paste into a test method (T 1200, clauses 10.1 and 10.2)."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from ilc_ops.model.names import counted
from ilc_ops.reports.document import Block, Text, present
from ilc_ops.reports.numbers import significant
from ilc_ops.reports.parts import precision
from ilc_ops.reports.round import MAIN, MEASURAND, PROPERTY, Round
from ilc_ops.reports.tabulate import Col, Key, choose, tables


def statements(round: Round) -> dict[Key, list[Block]]:
    estimates = round.by_measurand("precision_estimates")
    allowed = estimates.filter(pl.col("statement") != "none")
    described = {
        level: declared.description
        for level in allowed["level"].unique()
        if (declared := round.scheme.levels.get(round.scheme.names["level"].key(level)))
        and declared.description
    }
    columns = (
        Col("Material", "level", "name"),
        Col("Description", choose("level", described), "prose"),
        precision.UNIT,
        Col("Labs", "labs"),
        precision.MEAN,
        *precision.SDS,
        *precision.LIMITS,
        *precision.PERCENTS,
        precision.MERGED,
    )
    listed = tables(allowed, PROPERTY, columns, legend=precision.MERGED_LEGEND)
    counts = (
        round.cells.filter(MAIN, "retained")
        .join(allowed, on=MEASURAND, how="semi")
        .group_by("property")
        .agg(fewest=pl.col("n_retained").min(), most=pl.col("n_retained").max())
    )
    averages = round.table("combined_precision").select(
        "property", "combine", "levels", *(significant(name).alias(name) for name in _AVERAGED)
    )
    studies = (
        allowed.group_by("property")
        .agg(
            pl.col("units").first(),
            materials=pl.len(),
            fewest_labs=pl.col("labs").min(),
            most_labs=pl.col("labs").max(),
            full=(pl.col("statement") == "full").any(),
            without_r=pl.col("level").filter(pl.col("limit_repeatability").is_null()),
            without_R=pl.col("level").filter(pl.col("limit_reproducibility").is_null()),
        )
        .join(counts, on="property")
        .join(averages, on="property", how="left")
    )
    found: dict[Key, list[Block]] = {
        (study["property"],): [
            Text("\n\n".join(_paragraphs(round, study)), "quote"),
            listed[study["property"],],
        ]
        for study in studies.iter_rows(named=True)
    }
    for name, levels in (
        estimates.filter(pl.col("statement") == "none").group_by("property").agg("level").rows()
    ):
        least = round.scheme.settings_of(name).precision.statement_min_labs
        refusal = (
            f"No statement can be made for {', '.join(levels)}: it takes replicate results from one "
            f"laboratory (repeatability alone), or from at least {least}."
        )
        found[name,] = present([*found.get((name,), ()), Text(refusal, "warning")])
    return found


_AVERAGED = [
    f"{kind}_{name}" for kind in ("limit", "percent") for name in ("repeatability", "reproducibility")
]


def _year(round: Round) -> str | None:
    """From the round's date, or else from a name such as 2026-R1."""
    date, named = round.table("rounds")["date"][0], re.search(r"\b(19|20)\d\d\b", round.name)
    return str(date.year) if date else named[0] if named else None


def _range(least: int, most: int, one: str, many: str = "") -> str:
    return counted(most, one, many) if least == most else f"{least} to {counted(most, one, many)}"


def _paragraphs(round: Round, study: dict[str, Any]) -> Iterator[str]:
    report, settings = round.scheme.report, round.scheme.settings_of(study["property"])
    year, full, each = _year(round), study["full"], settings.determinations
    source = report.data_source or ("an interlaboratory study" if full else "a study within one laboratory")
    labs = _range(study["fewest_labs"], study["most_labs"], "laboratory", "laboratories")
    values = _range(study["fewest"], study["most"], "determination" if each > 1 else "test result")
    background = [
        f"Precision for {study['property']} was estimated from {source}{f' in {year}' if year else ''}"
        f"{f', following {report.test_method}' if report.test_method else ''}.",
        f"It covered {counted(study['materials'], 'material')}{f' and {labs}' if full else ''}, "
        f"with {values} on each material{' from each laboratory' if full else ''}.",
        f"A test result is the mean of {each} determinations." if each > 1 else None,
        report.instructions,
    ]
    yield " ".join(filter(None, background))
    has_r, has_big_r = (len(study[f"without_{name}"]) < study["materials"] for name in "rR")
    if has_r or has_big_r:
        yield _meaning(has_r, has_big_r, settings.precision.factor)
    if lacking := " ".join(_lacking(round, study, has_r, has_big_r)):
        yield lacking
    kind = {"limits": "limit", "percents": "percent"}.get(study["combine"])
    if kind and (has_r or has_big_r):
        unit = " % of the mean" if kind == "percent" else f" {study['units'] or ''}".rstrip()
        limits = (
            (symbol, study[f"{kind}_{name}"])
            for symbol, name in (("r", "repeatability"), ("R", "reproducibility"))
        )
        averages = " and ".join(f"{symbol} = {size}{unit}" for symbol, size in limits if size)
        over = "the materials"
        if study["levels"] < study["materials"]:
            having = "both limits" if " and " in averages else "that limit"
            over = f"the {counted(study['levels'], 'material')} with {having}"
        yield f"Averaged over {over}, {averages}."


def _meaning(has_r: bool, has_big_r: bool, factor: float) -> str:
    whence, limit = (
        ("one laboratory", "repeatability limit r")
        if has_r
        else ("two laboratories", "reproducibility limit R")
    )
    both = has_r and has_big_r
    between = " Between two laboratories, the same holds for the reproducibility limit R." if both else ""
    return (
        f"Two test results from {whence}, on the same material, should differ by no more than the "
        f"{limit} in 19 cases out of 20.{between} {'Each' if both else 'The'} limit is {factor:g} "
        "times its standard deviation. The estimates may not apply to materials unlike those tested."
    )


def _lacking(round: Round, study: dict[str, Any], has_r: bool, has_big_r: bool) -> Iterator[str]:
    """What the study could not estimate, and what follows for the method (T 1200, 3.2)."""
    if not has_r:
        why = "no laboratory repeated a test" if study["most"] == 1 else "the results do not differ"
        yield f"There is no estimate of repeatability, because {why}."
    for name, some, levels in (
        ("repeatability", has_r, study["without_r"]),
        ("reproducibility", has_big_r, study["without_R"]),
    ):
        if some and levels:
            word = "material" if len(levels) == 1 else "materials"
            yield f"There is no estimate of {name} for {word} {', '.join(levels)}."
    if round.scheme.protocol.name != "tappi-t1200":
        return
    if not has_r:
        yield "Official and Provisional TAPPI Test Methods both need one, so this study supports neither."
    elif not has_big_r:
        yield "Without reproducibility, this study supports a Provisional Test Method, not an Official one."

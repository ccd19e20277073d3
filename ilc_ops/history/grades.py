"""Each laboratory's grade for a property and round, and the rule of two failures in three rounds."""

import polars as pl

from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.frames import divide
from ilc_ops.step import Step, Tables

_TEXT, _WHOLE, _FLAG = pl.String(), pl.Int32(), pl.Boolean()
_SERIES = ("property", "lab")
_GRADES = pl.Schema(
    dict.fromkeys((*keys.PROPERTY, "lab"), _TEXT)
    | dict.fromkeys(("graded", "acceptable", "missing"), _WHOLE)
    | {"percent": pl.Float64(), "passed": _FLAG, "failures": _WHOLE, "unsuccessful": _FLAG}
)
# Whether a series took part when its property was last offered, and whether its last two grades failed.
_MEMORY = pl.Schema(dict.fromkeys(_SERIES, _TEXT) | dict.fromkeys(("took_part", "last", "before"), _FLAG))


def grade(tables: Tables, scheme: Scheme) -> Tables:
    """One round's `lab_grades`, and what the next round needs."""
    memory = tables.get("grade_series", _MEMORY.to_frame())
    if not any(each.gives_grades for each in (scheme.settings, *scheme.properties.values())):
        return {"lab_grades": _GRADES.to_frame(), "grade_series": memory}
    scores = tables["scores"].filter(stage=keys.MAIN)
    settings = {name: scheme.settings_of(name) for name in scores["property"].unique()}
    rules = pl.DataFrame(
        [
            (name, own.grades.pass_percent, own.grades.missing == "fail")
            for name, own in settings.items()
            if own.gives_grades
        ],
        {"property": _TEXT, "mark": pl.Float64(), "strict": _FLAG},
        orient="row",
    )
    # A sample on which nobody could be judged is held against nobody.
    judged, fails = pl.col("official") & pl.col("signal").is_not_null(), pl.col("signal") == "action"
    samples = scores.filter(judged).select("property", "level").unique()
    offered = samples.group_by("property").agg(samples=pl.len()).join(rules, "property")
    series = scores.join(samples.with_columns(sample=True), ["property", "level"], "left").group_by(_SERIES)
    counts = series.agg(reported=pl.sum("sample"), judged=judged.sum(), acceptable=(judged & ~fails).sum())

    declared = pl.col("lab").is_in(list(scheme.labs))
    rows = counts.join(memory, _SERIES, "full", coalesce=True).join(offered, "property", "left")
    present, offers = pl.col("reported").is_not_null(), pl.col("samples").is_not_null()
    due = offers & (present | pl.col("took_part") | declared)
    missing = pl.col("samples") - pl.col("reported").fill_null(0)
    rows = rows.with_columns(
        pl.col("acceptable").fill_null(0), pl.col("last", "before").fill_null(False), missing=missing
    )
    rows = rows.with_columns(
        graded=pl.when(due).then(pl.col("judged").fill_null(0) + missing * pl.col("strict")).otherwise(0)
    )
    has_grade = pl.col("graded") > 0
    rows = rows.with_columns(percent=divide(100.0 * pl.col("acceptable"), pl.col("graded")))
    failed = pl.col("percent").round(9) < pl.col("mark")
    failures = pl.sum_horizontal(failed, "last", "before")
    grades = rows.filter(has_grade).with_columns(
        scheme=pl.lit(scheme.name),
        round=pl.lit(tables["rounds"]["round"].first()),
        passed=~failed,
        failures=failures,
        unsuccessful=failed & (failures > 1),
    )
    memory = rows.filter(offers | pl.col("took_part").is_not_null()).select(
        *_SERIES,
        took_part=pl.when(offers).then(present).otherwise("took_part"),
        last=pl.when(has_grade).then(failed).otherwise("last"),
        before=pl.when(has_grade).then("last").otherwise("before"),
    )
    grades = grades.select(list(_GRADES)).cast(_GRADES).sort(_SERIES)
    message = pl.format(
        "Laboratory {} has failed {} of its last three graded rounds of {}.", "lab", "failures", "property"
    )
    told = findings.for_rows(grades.filter("unsuccessful"), "warning", "unsuccessful", message)
    return {"lab_grades": grades, "grade_series": memory.sort(_SERIES), "findings": told}


STEP = Step("grades", ("scores",), ("lab_grades",), grade, reach="history", carries=("grade_series",))

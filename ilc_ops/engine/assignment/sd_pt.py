"""The standard deviation for proficiency assessment (ISO 13528, clause 8): the choices of `scoring.sd`.

A source takes all cells by measurand, whose heads have the consensus and `assigned_value`, and the step's
tables. It returns a column for the heads. Only the sources that some measurand uses are worked out, or read.
"""

from collections.abc import Callable

import polars as pl

from ilc_ops.engine.assignment.consensus import ENOUGH, FEWEST_LABS, HALF_STEP
from ilc_ops.engine.labs import MAIN, RETAINED
from ilc_ops.engine.messages import either
from ilc_ops.engine.plan import setting
from ilc_ops.levels.fits import sd_from_history
from ilc_ops.model import keys
from ilc_ops.model.units import mass_fraction
from ilc_ops.stats import moments, scores
from ilc_ops.stats.frames import case, divide, label, left_join, revised
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

_LEVEL, _U_PT, _SD_PT = pl.col("assigned_value"), pl.col("u_assigned"), pl.col("sd_pt")
_VERDICT = setting("scoring.verdict")
SCORED_BY = (
    pl.when(_VERDICT == "z-or-z-prime").then(either(_U_PT > 0.3 * _SD_PT, "z-prime", "z")).otherwise(_VERDICT)
)
_ALLOWED = pl.max_horizontal(
    divide(_LEVEL.abs() * setting("scoring.allowable_percent"), 100), setting("scoring.allowable_absolute")
)
ALLOWABLE_ERROR = pl.when(_LEVEL.is_not_null(), _ALLOWED > 0).then(_ALLOWED)


def reproducibility(cells: Grouped, tables: Tables) -> pl.Series:
    estimates = tables["precision_estimates"].filter(pl.col("labs") >= FEWEST_LABS)
    return left_join(cells.heads.select(keys.MEASURAND), estimates, keys.MEASURAND)["sd_reproducibility"]


def pretest(cells: Grouped, _: Tables) -> pl.Series:
    """The SD of the retained pre-test means (CEPI-CTS, eq. 9)."""
    found = cells.where(RETAINED, ~MAIN).describe(p=pl.len(), sd=moments.sd(pl.col("mean_retained")))
    return found.head(pl.when(pl.col("p") >= FEWEST_LABS, pl.col("sd") > pl.col("noise")).then("sd"))


def history(cells: Grouped, tables: Tables) -> pl.Series:
    wanted = cells.heads.select(*keys.MEASURAND, "assigned_value", "unit", "scale")
    return sd_from_history(tables["all_precision_estimates"], tables["all_rounds"], wanted)


def mass_fractions(measurands: pl.DataFrame) -> pl.Expr:
    """The mass fraction that 1 stands for: by `scoring.mass_fraction`, or else by the unit."""
    known = {unit: mass_fraction(unit) for unit in measurands["unit"].drop_nulls().unique()}
    by_unit = pl.col("unit").replace_strict(known, default=None, return_dtype=pl.Float64)
    return pl.coalesce(setting("scoring.mass_fraction"), by_unit)


def from_level(measurands: pl.DataFrame) -> pl.Expr:
    """A percentage of the level, or Horwitz's curve; null under any other `scoring.sd`."""
    fraction, percent = mass_fractions(measurands), divide(_LEVEL.abs() * setting("scoring.percent"), 100)
    horwitz = divide(scores.horwitz(_LEVEL * fraction), fraction)
    return case(setting("scoring.sd"), percent=percent, horwitz=horwitz)


SOURCES: dict[str, Callable[[Grouped, Tables], pl.Expr | pl.Series]] = {
    "robust": lambda *_: pl.col("sd_robust"),
    "qn": lambda *_: pl.when(pl.col("qn") > pl.col("noise")).then("qn").otherwise("sd_robust"),
    "reproducibility": reproducibility,
    "means": lambda *_: pl.col("sd_means"),
    "pretest": pretest,
    "given": lambda *_: pl.col("given_sd_pt"),
    "percent": lambda cells, _: from_level(cells.heads),
    "horwitz": lambda cells, _: from_level(cells.heads),
    "history": history,
    "allowable": lambda *_: divide(ALLOWABLE_ERROR, setting("scoring.action")),
}


OF_THE_ROUND = pl.col("sd_method").is_in(["robust", "qn", "reproducibility", "means", "pretest"])


def with_sd_pt(cells: Grouped, tables: Tables) -> pl.DataFrame:
    """The heads with `sd_pt`, its `sd_method` and `sd_limit`. One in `values.csv` takes the place of any."""
    asked, sd = setting("scoring.sd"), pl.col("sd_pt")
    heads = cells.heads.with_columns(sd_method=asked)
    fell_back = OF_THE_ROUND & (pl.col("breakdown") == "fall-back")
    method = pl.when(fell_back).then(pl.lit("robust")).otherwise(asked)
    method = pl.when(pl.col("given_sd_pt").is_null()).then(method).otherwise(pl.lit("given"))
    heads = heads.with_columns(sd_method=method, sd_pt=pl.lit(None, pl.Float64))
    for name in heads["sd_method"].unique():
        heads = revised(heads, pl.col("sd_method") == name, sd_pt=SOURCES[name](cells, tables))
    # Means that are all equal have an SD of 0. One from the round makes one rounding step satisfactory.
    of_these = (pl.col("sd_method") != "pretest") | (setting("assigned.method") == "pretest")
    sd = pl.when(~OF_THE_ROUND | ~of_these).then(sd).when(ENOUGH).then(sd.fill_null(0))
    return limited(heads.with_columns(sd_pt=sd), pl.when(OF_THE_ROUND).then(HALF_STEP))


def half_range(limit: str) -> pl.Expr:
    """How far the `warning` or `action` limit is from x_pt. Under ζ and Eₙ each laboratory has its own."""
    units = {"z": _SD_PT, "z-prime": scores.in_quadrature(_SD_PT, _U_PT)}
    ranges = {name: setting(f"scoring.{limit}") * unit for name, unit in units.items()}
    return case(SCORED_BY, **ranges, allowable=ALLOWABLE_ERROR)


def limited(measurands: pl.DataFrame, rounding: pl.Expr) -> pl.DataFrame:
    """With `sd_pt` within its limits, or null if it is 0, and the `sd_limit` that set it."""
    sd, floor, ceiling = pl.col("sd_pt"), setting("scoring.sd_floor"), setting("scoring.sd_ceiling")
    least = pl.max_horizontal(floor, rounding)
    raised = pl.when(sd < least).then(least).otherwise(sd)
    limit = label(
        {"ceiling": raised > ceiling, "floor": (sd < least) & (least == floor), "rounding": sd < least}
    )
    held = pl.when(raised > ceiling).then(ceiling).when(raised > 0).then(raised)
    return measurands.with_columns(sd_pt=held, sd_limit=limit)

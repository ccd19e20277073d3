"""Precision against level: within a round, over all rounds, and as a source of sd_pt."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.levels.models import Fit, fit_all, fit_log
from ilc_ops.levels.rulings import with_ruling
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Floats, Groups, Ints
from ilc_ops.stats.robust import MADE_FACTOR
from ilc_ops.step import Step, Tables

MEASURES = ("repeatability", "intermediate", "reproducibility")
_MIN_LEVELS = 3
_ACCEPTED, _CONSENSUS = 0.9, 0.7  # CEN/TR 10345, 5.9
_EXACT = 1e-20  # A mean squared residual below this is float error.
_STRAY_ROUNDS, _STRAY_SCORE, _STRAY_RATIO = 4, 3.5, 1.5
_REACH = 2.0  # How far beyond the fitted levels an sd_pt may be read, as a factor.


@dataclass(frozen=True)
class _Points:
    """The points of many fits. `heads` has the first of each group."""

    rows: pl.DataFrame
    groups: Groups
    heads: pl.DataFrame

    @property
    def m(self) -> Floats:
        return self.rows["mean"].to_numpy()

    @property
    def s(self) -> Floats:
        return self.rows["sd"].to_numpy()

    def range(self) -> tuple[Floats, Floats]:
        return self.groups.min(self.m), self.groups.max(self.m)


def _points(estimates: pl.DataFrame, by: tuple[str, ...], measures: tuple[str, ...] = MEASURES) -> _Points:
    """Positive levels and standard deviations, in groups of `by` and measure that have enough of them."""
    fit, _ = frames.numbered(estimates, *by)
    # Errors or differences that lie about 0 have no level to speak of, even where a few are positive.
    signed = np.bincount(fit, frames.flags(estimates["mean"] <= 0)) > np.bincount(fit) / 4
    parts, sound = [], ~frames.flags(estimates["broke_down"])
    for number, measure in enumerate(measures):
        usable = frames.flags((estimates["mean"] > 0) & (estimates[f"sd_{measure}"] > 0)) & sound
        usable = usable & ((np.bincount(fit, usable) >= _MIN_LEVELS) & ~signed)[fit]
        part = estimates.select(*keys.MEASURAND, "labs", "mean", "scale", "unit", sd=f"sd_{measure}")
        part = part.with_columns(measure=pl.lit(measure), code=fit * len(measures) + number)
        parts.append(part.filter(usable))
    rows = pl.concat(parts).with_row_index("listed").sort("code", maintain_order=True)
    groups = frames.runs(rows, ["code"])
    return _Points(rows, groups, rows[groups.starts])


def _table(points: _Points, fits: dict[str, Fit], scheme: Scheme) -> pl.DataFrame:
    """`level_fits`: for each group, a row for each model."""
    count = points.groups.sizes
    low, high = points.range()
    columns = []
    for fit in fits.values():
        with np.errstate(all="ignore"):
            squares = np.where(fit.possible, points.groups.sum(np.log(points.s / fit.fitted) ** 2), np.nan)
        correlation = np.where(fit.possible, np.round(fit.correlation, 9), np.nan)
        # With few points, BIC would charge less for a parameter than AIC does.
        penalty = fit.parameters * np.maximum(np.log(count), 2)
        columns.append(
            fit.terms
            | {
                "correlation": fit.correlation,
                "residual_sd": np.sqrt(squares / (count - fit.parameters)),
                "grade": (correlation >= _CONSENSUS).astype(np.float64) + (correlation > _ACCEPTED),
                "bic": np.nan_to_num(count * np.log(squares / count + _EXACT) + penalty, nan=np.inf),
            }
        )
    by_model = {name: np.stack([each[name] for each in columns], axis=1) for name in columns[0]}
    grade, bic = by_model.pop("grade"), by_model.pop("bic")
    best = np.lexsort((bic, grade == 0), axis=1)[:, :1] == np.arange(len(fits))
    numbers = {
        name: pl.Series(np.where(np.isfinite(values), values, np.nan).ravel(), nan_to_null=True)
        for name, values in by_model.items()
    }
    factors = {name: scheme.settings_of(name).precision.factor for name in points.heads["property"].unique()}
    each, model = np.divmod(np.arange(best.size), len(fits))
    return points.heads[each].select(
        *keys.PROPERTY,
        "measure",
        pl.Series("model", list(fits)).gather(model),
        *(numbers[name].alias(name) for name in ("a", "b", "a_low", "a_high", "b_low", "b_high")),
        correlation=numbers["correlation"],
        verdict=pl.Series(["rejected", "consensus", "accepted"]).gather(grade.ravel().astype(np.int64)),
        best=best.ravel(),
        residual_sd=numbers["residual_sd"],
        levels=count[each].astype(np.int32),
        level_low=low[each],
        level_high=high[each],
        factor=points.heads["property"].replace_strict(factors).cast(pl.Float64).gather(each),
        scale="scale",
        unit="unit",
    )


def fit_rounds(tables: Tables, scheme: Scheme) -> Tables:
    """Each round's fits, and the smoothed values of its log fits."""
    estimates = tables["precision_estimates"]
    points = _points(estimates, ("round", "property"))
    fits = fit_all(points.m, points.s, points.groups)
    table = _table(points, fits, scheme)
    log = with_ruling(table.filter(model="log"), scheme)
    smoothed = pl.when(pl.col("verdict") != "rejected", pl.col("ruling").ne_missing("refused")).then("fitted")
    own = log.select("verdict", "ruling", "factor")[points.groups.index]
    rows = points.rows.with_columns(*own, fitted=fits["log"].fitted)
    return {
        "level_fits": table,
        "smoothed_precision": rows.select(
            *keys.MEASURAND,
            *("measure", "mean", "sd", "verdict"),
            sd_smoothed=smoothed,
            limit_smoothed=smoothed * pl.col("factor"),
        ),
        "findings": _notes(estimates, log, scheme),
    }


def _notes(estimates: pl.DataFrame, log: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    unusable = (pl.col("mean") <= 0) | pl.any_horizontal(pl.col(f"sd_{name}") == 0 for name in MEASURES)
    left_out = estimates.filter(unusable, pl.len().over(keys.PROPERTY) >= _MIN_LEVELS)
    reason = (
        "The fits of precision against level leave out a mean or standard deviation that is not positive."
    )
    swollen = estimates.filter(
        "broke_down", ~unusable.fill_null(False), pl.len().over(keys.PROPERTY) >= _MIN_LEVELS
    )
    spoilt = (
        "The fits of precision against level leave out this level, whose estimates follow a few far results."
    )
    notes = [
        findings.for_rows(rows, "note", "level-not-fitted", why)
        for rows, why in ((left_out, reason), (swollen, spoilt))
    ]
    if scheme.protocol.report == "validation":
        outcomes = {
            "consensus": "Its smoothed values need the working group's consensus. "
            "Record it in `precision.fits_admitted` or `precision.fits_refused`.",
            "rejected": "Only the individual values may be published, not smoothed ones.",
        }
        message = pl.format(
            "The log fit of {} against level has a correlation of {}. {}",
            "measure",
            findings.figure("correlation").fill_null("no defined value"),
            pl.col("verdict").replace(outcomes),
        )
        weak = log.filter(pl.col("verdict") != "accepted", pl.col("ruling").is_null())
        notes.append(findings.for_rows(weak, "warning", "weak-level-fit", message))
    return findings.gather(notes)


def fit_history(tables: Tables, scheme: Scheme) -> Tables:
    """Each property's fits over all rounds, and the rounds that stray from the best."""
    estimates = _in_order(tables["precision_estimates"], tables["rounds"])
    comparable = _in_latest_unit(estimates)
    points = _points(comparable, ("property",))
    fits = fit_all(points.m, points.s, points.groups)
    latest = scheme.for_round(estimates["round"][-1]) if estimates.height else scheme
    table = _table(points, fits, latest).with_columns(round=pl.lit(None, pl.String))
    best = table["best"].to_numpy().reshape(-1, len(fits)).argmax(axis=1)[points.groups.index]
    fitted = np.choose(best, [fit.fitted for fit in fits.values()])
    return {"level_fits": table, "stray_rounds": _strays(points, fitted, table.filter("best")["model"])}


def _strays(points: _Points, fitted: Floats, models: pl.Series) -> pl.DataFrame:
    # A fit's points come in the order of the rounds, so each round's part of it is one run of rows.
    starts = frames.changes(points.rows.select("code", "round"))
    rounds = Groups.from_starts(np.flatnonzero(starts), len(starts))
    labs = rounds.mean(points.rows["labs"].to_numpy().astype(np.float64))
    deviation = pl.col("log_ratio") - pl.col("log_ratio").median().over("code")
    # A few rounds can agree by luck, but not better than one SD from so many laboratories is known.
    usual = pl.max_horizontal(MADE_FACTOR * pl.col("deviation").abs().median().over("code"), "sampling")
    return (
        points.rows.filter(starts)
        .with_columns(
            model=models.gather(points.groups.index[starts]),
            log_ratio=rounds.mean(np.log(points.s / fitted)),
            sampling=1 / np.sqrt(2 * np.maximum(labs - 1, 1)),
        )
        .with_columns(deviation=deviation)
        .with_columns(ratio=pl.col("log_ratio").exp(), score=pl.col("deviation") / usual)
        .filter(
            pl.len().over("code") >= _STRAY_ROUNDS,
            pl.col("score").abs() > _STRAY_SCORE,
            pl.col("deviation").abs() > np.log(_STRAY_RATIO),
            pl.col("ratio").is_finite(),
        )
        .sort("listed")
        .select(*keys.PROPERTY, "measure", "model", "ratio", "score")
    )


def _in_order(estimates: pl.DataFrame, rounds: pl.DataFrame) -> pl.DataFrame:
    needed = (
        *keys.MEASURAND,
        "labs",
        "broke_down",
        "mean",
        "scale",
        "unit",
        *(f"sd_{name}" for name in MEASURES),
    )
    placed = estimates.select(needed).join(rounds.select("round", "position"), "round", maintain_order="left")
    return placed if placed["position"].is_sorted() else placed.sort("position", maintain_order=True)


def _in_latest_unit(estimates: pl.DataFrame) -> pl.DataFrame:
    """Without the rounds on another scale or in another unit than the latest. One with no unit is kept."""
    if estimates["scale"].n_unique() > 1:
        estimates = estimates.filter(pl.col("scale") == pl.col("scale").last().over("property"))
    if estimates["unit"].null_count() == estimates.height:
        return estimates
    latest = pl.col("unit").drop_nulls().last().over("property")
    same = estimates.filter((pl.col("unit") == latest).fill_null(True))
    return same.with_columns(unit=latest)


def sd_from_history(estimates: pl.DataFrame, rounds: pl.DataFrame, wanted: pl.DataFrame) -> pl.Series:
    """s_R at each `assigned_value` of `wanted`, from the log fit over the rounds before its own.

    It is null with fewer than three earlier points, and where the fit cannot reach: at over twice the
    highest level or under half the lowest, or where the line is less sure than a single point.
    """
    estimates = _in_order(estimates, rounds)
    positions = dict(rounds.select("round", "position").iter_rows())
    if "unit" not in wanted.columns:
        units = estimates.select(*keys.MEASURAND, "unit", "scale")
        wanted = wanted.join(units, keys.MEASURAND, how="left", maintain_order="left")
    sd = np.full(wanted.height, np.nan)
    parts = wanted.with_row_index("place").partition_by("round", "unit", "scale", as_dict=True)
    for (name, unit, scale), part in parts.items():
        earlier = estimates.filter(
            pl.col("position") < positions[name],
            pl.col("property").is_in(part["property"].unique().implode()),
            (pl.col("unit") == pl.lit(unit, pl.String)).fill_null(True),
            scale=scale,
        )
        points = _points(earlier, ("property",), ("reproducibility",))
        known = part.join(points.heads.select("property").with_row_index("fit"), "property")
        level = known["assigned_value"].to_numpy()
        sd[known["place"].to_numpy()] = _predict(points, known["fit"].to_numpy().astype(np.int64), level)
    return pl.Series("sd_pt", sd, nan_to_null=True)


def _predict(points: _Points, fit: Ints, level: Floats) -> Floats:
    groups, (low, high) = points.groups, points.range()
    with np.errstate(all="ignore"):
        terms = fit_log(points.m, points.s, groups).terms
        x, at = np.log10(points.m), np.log10(level)
        centre = groups.mean(x)
        leverage = (
            1 / groups.sizes[fit] + (at - centre[fit]) ** 2 / groups.sum((x - centre[groups.index]) ** 2)[fit]
        )
        reached = (level >= low[fit] / _REACH) & (level <= high[fit] * _REACH) & (leverage <= 1 + 1e-9)
        return np.where(reached, 10 ** (terms["a"][fit] + terms["b"][fit] * at), np.nan)


STEPS = (
    Step("round_fits", ("precision_estimates",), ("level_fits", "smoothed_precision"), fit_rounds),
    Step(
        "history_fits",
        ("precision_estimates",),
        ("level_fits", "stray_rounds"),
        fit_history,
        "scheme",
        finds=False,
    ),
)

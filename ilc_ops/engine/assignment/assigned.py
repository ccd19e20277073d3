"""The step that sets what laboratories are scored against: `assigned_values` and `homogeneity`.

A row for each measurand gains these columns in turn:

1. `consensus`: the `estimator` used, its `value` and `u`, `sd_robust` and `sd_means`; the bulk's `median`,
   `reach` and `widest`.
2. `given`: `given_value`, `given_u` and `given_sd_pt`.
3. `_to_score_against`: `method`, `assigned_value`, `u_assigned`, `sd_pt`, `sd_method` and `sd_limit`.
4. `modes` and `breakdown` need that sd_pt. Where they change the consensus, 3 is done again.
5. `items` may widen sd_pt.
"""

from functools import partial

import polars as pl

from ilc_ops.engine.assignment import assigned_findings, breakdown, equivalence, given, modes
from ilc_ops.engine.assignment.consensus import ENOUGH, consensus
from ilc_ops.engine.assignment.items import NO_ITEMS, check_items
from ilc_ops.engine.assignment.sd_pt import ALLOWABLE_ERROR, half_range, with_sd_pt
from ilc_ops.engine.labs import DECIDING, RETAINED, USABLE, Reason, by_measurand, excluded_by, with_noise
from ilc_ops.engine.observations import retained_results
from ilc_ops.engine.plan import setting
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, moments, weighted
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.scores import in_quadrature
from ilc_ops.step import Tables

_ASKED, _X_PT, _SD_PT = setting("assigned.method"), pl.col("assigned_value"), pl.col("sd_pt")
_IS_GIVEN = (_ASKED == "given") | pl.col("is_given")
# These take their value, or only their robust SD, from Algorithm A.
_ITERATED = ENOUGH & (pl.col("iterations") > 0) & pl.col("estimator").is_in(["algorithm-a", "mean", "horn"])


def assign(tables: Tables, scheme: Scheme, *, scored_against: bool = False) -> Tables:
    """Under `[peers]` nobody may be scored among all, so a breakdown is told only if `scored_against`."""
    cells = with_noise(by_measurand(tables["lab_stats"], scheme))
    deciding = _trusted(cells.where(DECIDING), scheme)
    agreeing = equivalence.weighable(deciding.where(RETAINED)).select(
        "cell", "stage", "lab", "standard_uncertainty", n="n_retained", mean="mean_retained", sd="sd_retained"
    )
    censored = deciding.count(excluded_by(Reason.CENSORED))
    reporting = censored + deciding.count(USABLE)
    agreeing = agreeing.define(
        censored=censored,
        reporting=reporting,
        mostly_censored=(censored > 0) & (2 * censored >= reporting),
        breakdown=pl.lit(None, pl.String),
    )
    agreeing = agreeing.describe(sd_within=moments.root_mean_square(pl.col("sd")))
    rows, of_values = given.given_values(
        consensus(agreeing, partial(retained_results, tables, scheme)), scheme
    )
    rows = _to_score_against(rows, cells, tables)
    if rows.select(modes.BY_MODE.any()).item():
        rows = _to_score_against(modes.with_mode(agreeing.with_heads(rows)), cells, tables)
    rows = breakdown.with_breakdown(agreeing.with_heads(rows), breakdown.SCORES_SUFFER, scheme)
    if (rows["breakdown"] == "fall-back").any():
        rows = _to_score_against(breakdown.fall_back(agreeing.with_heads(rows)), cells, tables)
    rows, homogeneity, item_findings = _with_items(rows, tables, scheme)
    assigned = frames.finished(
        rows,
        *keys.MEASURAND,
        *("method", "labs", "assigned_value", "u_assigned", "sd_pt", "sd_method", "sd_robust", "sd_within"),
        warning_low=_X_PT - half_range("warning"),
        warning_high=_X_PT + half_range("warning"),
        action_low=_X_PT - half_range("action"),
        action_high=_X_PT + half_range("action"),
        iterations=pl.when(_ITERATED).then("iterations"),
        converged=pl.when(_ITERATED).then("converged"),
        consensus_difference=pl.col("given_value") - pl.col("robust_mean"),
        u_consensus_difference=in_quadrature(pl.col("given_u"), pl.col("u_robust")),
        sd_limit="sd_limit",
        breakdown="breakdown",
        allowable_error=ALLOWABLE_ERROR,
        **{name: name for name in weighted.FIGURES},
        scale="scale",
        unit="unit",
    )
    told = pl.when(pl.lit(scored_against) | (setting("peers.by").list.len() == 0)).then("breakdown")
    rows = rows.with_columns(assigned).with_columns(breakdown=told)
    explained = assigned_findings.explain(cells.with_heads(rows), tables, scheme)
    return {
        "assigned_values": assigned,
        "homogeneity": homogeneity,
        "findings": findings.gather([of_values, item_findings, *explained]),
    }


def _to_score_against(rows: pl.DataFrame, cells: Grouped, tables: Tables) -> pl.DataFrame:
    """`rows` with `assigned_value`, `u_assigned` and `sd_pt`: the consensus, unless they are given."""
    named = _ASKED.is_in(["experts", "pretest"]) & pl.col("breakdown").ne_missing("fall-back")
    rows = rows.with_columns(
        method=pl.when(_IS_GIVEN).then(pl.lit("given")).when(named).then(_ASKED).otherwise("estimator"),
        assigned_value=pl.when(_IS_GIVEN).then("given_value").otherwise("value"),
        u_assigned=pl.when(_IS_GIVEN).then("given_u").otherwise("u"),
    )
    return with_sd_pt(cells.with_heads(rows), tables)


def _trusted(cells: Grouped, scheme: Scheme) -> Grouped:
    """All cells, but only the experts' where the consensus is theirs."""
    if not len(cells.which(_ASKED == "experts")):
        return cells
    names = scheme.names["lab"]
    spellings = cells.heads.select(setting("assigned.experts").explode().drop_nulls().unique()).to_series()
    experts = setting("assigned.experts").list.eval(pl.element().replace(spellings, names.keys(spellings)))
    is_expert = pl.lit(names.keys(cells.rows("lab")["lab"])).is_in(pl.col("experts"))
    return cells.define(experts=experts).where((_ASKED != "experts") | is_expert)


def _with_items(rows: pl.DataFrame, tables: Tables, scheme: Scheme) -> tuple[pl.DataFrame, ...]:
    """`rows` with sd_pt `widened` where the items call for it; `homogeneity`; and its findings."""
    if scheme.items.is_empty():
        return rows.with_columns(widened=False), NO_ITEMS, findings.gather([])
    checked, found = check_items(tables["rounds"], rows.select(*keys.MEASURAND, "sd_pt", "unit"), scheme)
    failed = checked.filter(~pl.col("homogeneous")).drop_nulls("measurand")
    rows = rows.hstack(frames.placed(failed[["sd_between"]], failed["measurand"], rows.height))
    widened = (setting("scoring.inhomogeneity") == "widen") & (pl.col("sd_between") > 0) & (_SD_PT > 0)
    wider = pl.when(widened).then(in_quadrature(_SD_PT, pl.col("sd_between"))).otherwise(_SD_PT)
    return rows.with_columns(widened=widened, sd_pt=wider), checked.drop("measurand"), found

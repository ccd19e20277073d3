"""The step that sets what laboratories are scored against: `assigned_values` and `homogeneity`."""

import numpy as np
import polars as pl

from ilc_ops.engine import assigned_findings, given
from ilc_ops.engine.consensus import (
    ALGORITHM_A,
    EXPERTS,
    FEWEST_LABS,
    GIVEN,
    HORN,
    MEDIAN,
    METHODS,
    PRETEST,
    Q_HAMPEL,
    ROBUST_EFFICIENCY,
    Consensus,
    asked_estimator,
    consensus,
)
from ilc_ops.engine.items import NO_ITEMS, check_items
from ilc_ops.engine.labs import Labs
from ilc_ops.levels.fits import sd_from_history
from ilc_ops.model import findings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Floats, Ints
from ilc_ops.step import Tables

SD_METHODS = ("robust", "reproducibility", "means", "pretest", "given", "percent", "horwitz", "history")


def assign(tables: Tables, scheme: Scheme) -> Tables:
    labs = Labs(tables["lab_stats"], scheme)
    plan, agreed, outside = labs.plan, consensus(labs, tables), given.given_values(labs.keys, scheme)
    asked = plan.whole(lambda s: METHODS.index(s.assigned.method))
    is_given = (asked == GIVEN) | ~np.isnan(outside.assigned_value)
    method = np.where(is_given, GIVEN, np.where(np.isin(asked, (EXPERTS, PRETEST)), asked, agreed.estimator))
    value = np.where(is_given, outside.assigned_value, agreed.value)
    u = np.where(is_given, outside.u_assigned, agreed.u)

    described = labs.scale_and_unit()
    sd_method = plan.whole(lambda s: SD_METHODS.index(s.scoring.sd))
    sd_method[~np.isnan(outside.sd_pt)] = SD_METHODS.index("given")
    sd_pt = _sd_pt(sd_method, labs, agreed, value, outside.sd_pt, tables)
    homogeneity, item_findings, between = NO_ITEMS, findings.gather([]), np.zeros(len(sd_pt))
    if not scheme.items.is_empty():
        measurands = frames.table(labs.keys, sd_pt=sd_pt, unit=described["unit"])
        checked, item_findings = check_items(tables["rounds"], measurands, scheme)
        failed = checked.filter(~pl.col("homogeneous")).drop_nulls("measurand")
        between[frames.wholes(failed["measurand"])] = frames.floats(failed["sd_between"])
        homogeneity = checked.drop("measurand")
    widened = plan.flag(lambda s: s.scoring.inhomogeneity == "widen") & (between > 0) & (sd_pt > 0)
    sd_pt = np.where(widened, np.hypot(sd_pt, between), sd_pt)

    base, enough = agreed.robust, agreed.labs >= FEWEST_LABS
    iterated = enough & (base.iterations > 0) & ~np.isin(agreed.estimator, (MEDIAN, Q_HAMPEL))
    warning, action = (
        sd_pt * plan.number(limit) for limit in (lambda s: s.scoring.warning, lambda s: s.scoring.action)
    )
    u_robust = np.where(is_given & enough, ROBUST_EFFICIENCY * base.sd / np.sqrt(agreed.labs), np.nan)
    assigned = frames.table(
        labs.keys,
        method=frames.labels(method, METHODS),
        labs=agreed.labs,
        assigned_value=value,
        u_assigned=u,
        sd_pt=sd_pt,
        sd_method=frames.labels(sd_method, SD_METHODS),
        sd_robust=agreed.sd_robust,
        sd_within=labs.sd_within(agreed.cells, "sd_retained"),
        warning_low=value - warning,
        warning_high=value + warning,
        action_low=value - action,
        action_high=value + action,
        iterations=frames.only(base.iterations, iterated),
        converged=frames.only(base.converged, iterated),
        consensus_difference=np.where(is_given & enough, value - base.mean, np.nan),
        u_consensus_difference=np.hypot(u, u_robust),
        **described,
    )
    context = frames.table(
        assigned,
        asked=plan.text(lambda s: s.assigned.method),
        coarse=base.coarse & enough & (asked != Q_HAMPEL),
        by_algorithm_a=agreed.estimator == ALGORITHM_A,
        horn_unfit=(plan.whole(asked_estimator) == HORN) & ((agreed.labs < 4) | (agreed.labs > 20)),
        widened=widened,
        action=plan.number(lambda s: s.scoring.action),
    )
    found = [outside.findings, item_findings, *assigned_findings.explain(context, labs)]
    return {
        "assigned_values": assigned,
        "homogeneity": homogeneity,
        "findings": findings.gather(found),
    }


def _sd_pt(
    method: Ints, labs: Labs, agreed: Consensus, value: Floats, stated: Floats, tables: Tables
) -> Floats:
    """Only the sources that some measurand uses are worked out, or read."""

    def pretest() -> Floats:
        cells = labs.retained & ~labs.main
        groups = labs.among(cells)
        _, sd = groups.spread(labs["mean_retained"][cells])
        return np.where((groups.sizes >= FEWEST_LABS) & (sd > labs.noise), sd, np.nan)

    def reproducibility() -> Floats:
        estimates = tables["precision_estimates"].filter(pl.col("labs") >= FEWEST_LABS)
        joined = labs.keys.join(estimates, on=labs.keys.columns, how="left", maintain_order="left")
        return frames.floats(joined["sd_reproducibility"])

    def from_level() -> Floats:
        return given.from_level(labs.plan, value, labs.scale_and_unit()["unit"])

    def history() -> Floats:
        wanted = frames.table(labs.keys, assigned_value=value, unit=labs.scale_and_unit()["unit"])
        return frames.floats(sd_from_history(tables["all_precision_estimates"], tables["all_rounds"], wanted))

    sources = {
        "robust": lambda: agreed.sd_robust,
        "reproducibility": reproducibility,
        "means": lambda: agreed.sd_means,
        "pretest": pretest,
        "given": lambda: stated,
        "percent": from_level,
        "horwitz": from_level,
        "history": history,
    }
    sd_pt = np.full(len(method), np.nan)
    for code in np.unique(method):
        sd_pt = np.where(method == code, sources[SD_METHODS[code]](), sd_pt)
    return np.where(sd_pt > 0, sd_pt, np.nan)

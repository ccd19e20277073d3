"""A consensus that follows its outliers: how it is seen, and the estimator that takes its place.

With a quarter to a third of the laboratories far out on one side, Algorithm A follows them and they mask each
other in Grubbs' test. So the consensus is held against the `widest` SD that the bulk of the means allows.
No standard has this rule: see docs/awkward.md.
"""

import numpy as np
import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.assignment.consensus import FEWEST_LABS, U_ROBUST
from ilc_ops.engine.plan import setting
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, q_hampel, weighted
from ilc_ops.stats.grouped import Grouped

_WIDEST, _SD_PT, _SD_METHOD = pl.col("widest"), pl.col("sd_pt"), pl.col("sd_method")
_SHIFT = (pl.col("value") - pl.col("median")).abs()
# A weighted mean or a mode may be sound among results that scatter widely, so only its shift counts.
_UNSWAYED = pl.col("estimator").is_in([*weighted.METHODS, "kernel-mode"])
_OF_VALUE = pl.when(estimator="mean").then("sd_means").when(~_UNSWAYED).then("sd_robust")
_OF_SD_PT = (
    pl.when(_SD_METHOD == "robust")
    .then("sd_robust")
    .when(_SD_METHOD.is_in(["reproducibility", "means"]) | (setting("assigned.method") == _SD_METHOD))
    .then("sd_means")
)
_SWOLLEN = (
    (_OF_SD_PT > _WIDEST)
    & (_SD_PT > _WIDEST)
    & pl.col("sd_limit").ne_missing("floor")
    & ~setting("scoring.verdict").is_in(["zeta", "en"])
)
# A shift of up to 0.3 sd_pt is negligible (ISO 13528, 9.2.1).
_DRAGGED = (
    (pl.col("method") != "given")
    & (pl.max_horizontal(_OF_VALUE, _SHIFT) > _WIDEST)
    & (_SHIFT > 0.3 * _SD_PT).fill_null(True)
)
SCORES_SUFFER = _SWOLLEN | _DRAGGED


def with_breakdown(cells: Grouped, suspect: pl.Expr, scheme: Scheme) -> pl.DataFrame:
    """The heads with `breakdown`, what the settings do about a `suspect` group, and the `far_labs`.

    A decision to keep each far laboratory settles it.
    """
    away, text = (pl.col("mean") - pl.col("median")).abs(), pl.lit(None, pl.String)
    cells = cells.having(suspect & (pl.col("labs") >= FEWEST_LABS))
    if not cells.groups.length:
        return cells.heads.with_columns(breakdown=text, far_labs=text)
    far = cells.describe(farthest=away.max()).where(away >= pl.min_horizontal(2 * _WIDEST, "farthest"))
    kept, keeps = np.zeros(far.groups.length, bool), scheme.decisions.filter(action="keep")
    if keeps.height:
        kept[frames.wholes(rules.covered(keeps, far.rows(*keys.CELL), keys.CELL[1:], scheme)["row"])] = True
    far = far.select("lab", kept=pl.lit(pl.Series(kept)))
    found = far.agg(far_labs=pl.col("lab").str.join(", "), settled=pl.all("kept"))
    return found.with_columns(breakdown=pl.when(~pl.col("settled")).then(setting("assigned.breakdown")))


def fall_back(cells: Grouped) -> pl.DataFrame:
    """The heads with Q/Hampel on the means as the consensus of those that ask (ISO 13528, C.5)."""
    falls = pl.col("breakdown") == "fall-back"
    cells = cells.having(falls)
    # Among many equal results even the Q method reads its SD from the far ones.
    sd = pl.min_horizontal("sd_q", "reach")
    heads = q_hampel.hampel(cells.with_heads(q_hampel.q_method(cells)), sd)
    heads = frames.revised(heads, falls, value="hampel", robust_mean="hampel", sd_robust=sd)
    return frames.revised(heads, falls, u=U_ROBUST, u_robust=U_ROBUST, estimator=pl.lit("q-hampel"))

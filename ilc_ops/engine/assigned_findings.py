"""Why an assigned value or an sd_pt is missing, or should be read with care."""

from collections.abc import Iterator

import polars as pl

from ilc_ops.engine.consensus import ESTIMATOR, FEWEST_LABS
from ilc_ops.engine.messages import tell
from ilc_ops.engine.plan import setting
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.robust import CLIPPING_FACTOR

_P, _METHOD, _SD = pl.col("labs"), pl.col("method"), pl.col("sd_method")
_NO_VALUE = pl.col("assigned_value").is_null()
_NO_SD = pl.col("sd_pt").is_null() & ~_NO_VALUE
_OWN_SD = _SD.is_in(["robust", "reproducibility", "means", "pretest"])
_WHY_NO_SD = {
    "given": "values.csv gives no sd_pt for this measurand",
    "percent": "A percentage of an assigned value of 0 is no sd_pt",
    "horwitz": "Horwitz needs a mass fraction up to 1: give a unit such as mg/kg, or scoring.mass_fraction",
    "history": "Earlier rounds give no fit of precision that covers this level",
}
# One of p values can lie at most (p − 1)/√p SDs from their mean. Algorithm A clips none of four or fewer.
_REACH = (_P - 1) / _P.sqrt() / pl.when(_SD == "robust").then(CLIPPING_FACTOR).otherwise(1)
_UNCLIPPED = _SD.is_in(["reproducibility", "means"]) | (
    (_SD == "robust") & (pl.col("estimator") == "algorithm-a") & (_P <= 4)
)

_GIVEN, _NO_PRETEST = _METHOD == "given", (_METHOD == "pretest") & (_P == 0)
_U_SHARE = pl.col("u_assigned") / pl.col("sd_pt")
_ROBUST = (_SD == "robust") | ~_METHOD.is_in(["mean", "pretest", "given"])
_OWN_CONSENSUS = ~_METHOD.is_in(["given", "pretest", "experts"]) & ~_NO_VALUE & ~_NO_SD
_CONDITIONS = {
    "no-given-value": _NO_VALUE & _GIVEN,
    "no-pretest": _NO_VALUE & _NO_PRETEST,
    "no-consensus": _NO_VALUE & ~_GIVEN & ~_NO_PRETEST,
    "no-sd-pt": _NO_SD,
    "coarse-results": pl.col("coarse")
    & (_P >= FEWEST_LABS)
    & (setting("assigned.method") != "q-hampel")
    & _ROBUST,
    "horn-unfit": (ESTIMATOR == "horn") & (pl.col("estimator") != "horn") & ~_NO_VALUE & ~_GIVEN,
    "not-converged": ~pl.col("converged"),
    "uncertain-value": pl.col("u_assigned") > 0.3 * pl.col("sd_pt"),
    "no-uncertainty": _GIVEN & ~_NO_VALUE & pl.col("u_assigned").is_null(),
    "consensus-differs": pl.col("consensus_difference").abs() > 2 * pl.col("u_consensus_difference"),
    "action-out-of-reach": _UNCLIPPED & _OWN_CONSENSUS & (setting("scoring.action") > _REACH),
    "sd-pt-widened": pl.col("widened"),
}
_WHY = (
    pl.when(~_OWN_SD)
    .then(_SD.replace(_WHY_NO_SD))
    .when((_SD == "pretest") & (_METHOD != "pretest"))
    .then(pl.lit(f"sd_pt takes {FEWEST_LABS} pre-test laboratories whose means differ"))
    .when(_P < FEWEST_LABS)
    .then(pl.lit(f"sd_pt from the round takes {FEWEST_LABS} laboratories, and values.csv gives none"))
    .otherwise(pl.lit("The retained means are all equal"))
)


def explain(assigned: pl.DataFrame, lab_stats: pl.DataFrame, scheme: Scheme) -> Iterator[pl.DataFrame]:
    yield tell(assigned, _CONDITIONS, why=_WHY, reach=_REACH, u_share=_U_SHARE)
    wanted = assigned.filter(setting("assigned.method") == "experts")
    if wanted.is_empty():
        return
    wanted = (
        wanted.select(*keys.ROUND, lab=setting("assigned.experts")).explode("lab").unique(maintain_order=True)
    )
    names, present = scheme.names["lab"], lab_stats.select("round", "lab").unique()
    wanted, present = (each.with_columns(key=names.keys(each["lab"])) for each in (wanted, present))
    yield tell(wanted.join(present, on=["round", "key"], how="anti", maintain_order="left"), "expert-absent")

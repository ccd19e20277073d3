"""Why an assigned value or an sd_pt is missing, or should be read with care."""

from collections.abc import Iterator

import polars as pl

from ilc_ops.engine.assignment.consensus import ENOUGH, ESTIMATOR, FEWEST_LABS
from ilc_ops.engine.assignment.equivalence import WEIGHTED
from ilc_ops.engine.assignment.sd_pt import OF_THE_ROUND
from ilc_ops.engine.labs import MAIN
from ilc_ops.engine.messages import either, tell
from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening.sparing import Spared
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.robust import CLIPPING_FACTOR
from ilc_ops.step import Tables

_P, _METHOD, _SD = pl.col("labs"), pl.col("method"), pl.col("sd_method")
_NO_VALUE = pl.col("assigned_value").is_null()
_NO_SD = pl.col("sd_pt").is_null() & ~_NO_VALUE
_BY_Z = ~setting("scoring.verdict").is_in(["zeta", "en", "allowable"])
_WHY_NO_SD = {
    "given": "values.csv gives no sd_pt for this measurand",
    "percent": "A percentage of an assigned value of 0 is no sd_pt",
    "horwitz": "Horwitz needs a mass fraction up to 1: give a unit such as mg/kg, or scoring.mass_fraction",
    "history": "Earlier rounds give no fit of precision that covers this level",
}
# One of p values can lie at most (p − 1)/√p SDs from their mean. Algorithm A clips none of four or fewer.
_REACH = (_P - 1) / _P.sqrt() / pl.when(_SD == "robust").then(CLIPPING_FACTOR).otherwise(1)
_OUT_OF_REACH = (setting("scoring.action") > _REACH) & pl.col("sd_limit").ne_missing("ceiling")
_UNCLIPPED = _SD.is_in(["reproducibility", "means"]) | (
    (_SD == "robust") & (pl.col("estimator") == "algorithm-a") & (_P <= 4)
)

_GIVEN, _NO_PRETEST = _METHOD == "given", (_METHOD == "pretest") & (pl.col("reporting") == 0)
_U_SHARE = pl.col("u_assigned") / pl.col("sd_pt")
_ROBUST = (_SD == "robust") | ~_METHOD.is_in(["mean", "pretest", "given"])
_OWN_CONSENSUS = ~_METHOD.is_in(["given", "pretest", "experts"]) & ~_NO_VALUE & ~_NO_SD
_MOSTLY_CENSORED = pl.format("{} of the {} laboratories report only a limit", "censored", "reporting")
_COARSE = pl.col("coarse") & ENOUGH & _ROBUST & (pl.col("estimator") != "q-hampel")
_FEW_STATED, _NO_MODE = WEIGHTED & ~pl.col("mostly_censored"), (_METHOD == "kernel-mode") & ENOUGH
_BY_ALLOWABLE = (_SD == "allowable") | (setting("scoring.verdict") == "allowable")
_CONDITIONS = {
    "consensus-broke-down": pl.col("breakdown").is_not_null(),
    "given-value-doubted": (pl.col("compared") >= FEWEST_LABS) & (pl.col("far") >= 0.8 * pl.col("compared")),
    "no-given-value": _NO_VALUE & _GIVEN & ~pl.col("is_given"),
    "no-pretest": _NO_VALUE & _NO_PRETEST,
    "no-consensus": _NO_VALUE & ~_GIVEN & ~_NO_PRETEST & ~_FEW_STATED & ~_NO_MODE,
    "too-few-uncertainties": _NO_VALUE & ~_GIVEN & _FEW_STATED,
    "no-mode": _NO_VALUE & _NO_MODE,
    "no-allowable-error": _BY_ALLOWABLE & ~_NO_VALUE & pl.col("allowable_error").is_null(),
    "no-sd-pt": _NO_SD & _BY_Z & (_SD != "allowable"),
    "coarse-rounding": _COARSE | (pl.col("sd_limit") == "rounding") | pl.col("spared_labs").is_not_null(),
    "coarse-results": _COARSE,
    "horn-unfit": (ESTIMATOR == "horn") & (pl.col("estimator") != "horn") & ~_NO_VALUE & ~_GIVEN,
    "not-converged": ~pl.col("converged"),
    "uncertain-value": pl.col("u_assigned") > 0.3 * pl.when(~WEIGHTED | _BY_Z).then("sd_pt"),
    "no-uncertainty": _GIVEN & ~_NO_VALUE & pl.col("u_assigned").is_null(),
    "consensus-differs": pl.col("consensus_difference").abs() > 2 * pl.col("u_consensus_difference"),
    "action-out-of-reach": _UNCLIPPED & _OWN_CONSENSUS & _BY_Z & _OUT_OF_REACH,
    "sd-pt-limited": pl.col("sd_limit").is_in(["floor", "ceiling"]),
    "sd-pt-widened": pl.col("widened"),
}
_WHY = (
    pl.when(~OF_THE_ROUND)
    .then(_SD.replace(_WHY_NO_SD))
    .when((_SD == "pretest") & (_METHOD != "pretest"))
    .then(pl.lit(f"sd_pt takes {FEWEST_LABS} pre-test laboratories whose means differ"))
    .when("mostly_censored")
    .then(_MOSTLY_CENSORED)
    .when(_P < FEWEST_LABS)
    .then(pl.lit(f"sd_pt from the round takes {FEWEST_LABS} laboratories, and values.csv gives none"))
    .otherwise(pl.lit("The retained means are all equal"))
)
_OUTCOMES = {
    "withhold": "No laboratory is assessed. Exclude or keep those results in decisions.csv, give "
    'assigned_value and sd_pt in values.csv, or set assigned.breakdown = "fall-back"',
    "fall-back": "Q/Hampel, which holds, is used in its place",
    "accept": "The scheme accepts it all the same",
}
_PARTS = {
    "why": _WHY,
    "reach": _REACH,
    "u_share": _U_SHARE,
    "outcome": pl.col("breakdown").replace(_OUTCOMES),
    "lack": pl.when("mostly_censored")
    .then(_MOSTLY_CENSORED + ", and the others alone would give too high or too low a consensus")
    .otherwise(pl.format(f"A consensus takes {FEWEST_LABS} laboratories and has {{}}", _P)),
    "floored": either(pl.col("sd_limit") == "rounding", " sd_pt is raised to half a step."),
    "spared": pl.format(" No test removes {} for one step.", "spared_labs").fill_null(""),
    "check": either(
        scales.LINEAR,
        "Check it and its unit in values.csv",
        "A value with no unit in values.csv is taken to be on the log scale",
    ),
}


def _with_doubts(cells: Grouped) -> pl.DataFrame:
    """How many means are `compared` with a given value, and how many lie `far` from it on one side."""
    z = (pl.col("mean") - pl.col("assigned_value")) / pl.coalesce("sd_pt", "sd_robust")
    action = setting("scoring.action")
    compared = cells.having(_GIVEN & ~_NO_VALUE).where(MAIN, z.is_not_null())
    far = pl.max_horizontal(compared.count(z > action), compared.count(z < -action))
    return compared.agg(compared=pl.len(), typical=pl.median("mean")).with_columns(far=far)


def explain(cells: Grouped, tables: Tables, scheme: Scheme) -> Iterator[pl.DataFrame]:
    """The heads of `cells` have `assigned_values`, and the figures behind them."""
    spared = tables["outlier_tests"].filter(spared=Spared.ROUNDING.value).group_by(keys.MEASURAND)
    labs = spared.agg(spared_labs=pl.col("lab").unique(maintain_order=True).str.join(", "))
    assigned = frames.left_join(_with_doubts(cells), labs, keys.MEASURAND)
    yield tell(assigned, _CONDITIONS, **_PARTS)
    wanted = assigned.filter(setting("assigned.method") == "experts")
    if wanted.is_empty():
        return
    wanted = wanted.select(*keys.ROUND, lab=setting("assigned.experts")).explode("lab")
    names, present = scheme.names["lab"], cells.table.select("round", "lab").unique()
    wanted, present = (each.with_columns(key=names.keys(each["lab"])) for each in (wanted, present))
    absent = wanted.join(present, on=["round", "key"], how="anti", maintain_order="left")
    yield tell(absent.unique(maintain_order=True), "expert-absent")

"""Why an assigned value or an sd_pt is missing, or should be read with care."""

from collections.abc import Iterator

import polars as pl

from ilc_ops.engine.consensus import FEWEST_LABS
from ilc_ops.engine.labs import Labs
from ilc_ops.model import findings, keys
from ilc_ops.model.findings import figure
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
    (_SD == "robust") & pl.col("by_algorithm_a") & (_P <= 4)
)

_CASES: list[findings.Case] = [
    (
        _NO_VALUE & (_METHOD == "given"),
        "warning",
        "no-given-value",
        "values.csv gives no assigned value for this measurand, so there are no scores.",
    ),
    (
        _NO_VALUE & (_METHOD == "pretest") & (_P == 0),
        "warning",
        "no-pretest",
        "There is no pre-test result to take the assigned value from, so there are no scores.",
    ),
    (
        _NO_VALUE & (_METHOD != "given") & ((_METHOD != "pretest") | (_P > 0)),
        "warning",
        "no-consensus",
        pl.format(
            f"A consensus takes {FEWEST_LABS} laboratories and has {{}}, so there are no scores. "
            "An assigned value and sd_pt in values.csv would give them.",
            "labs",
        ),
    ),
    (
        _NO_SD,
        "warning",
        "no-sd-pt",
        pl.format(
            "{}, so there is no z.",
            pl.when(~_OWN_SD)
            .then(_SD.replace(_WHY_NO_SD))
            .when((_SD == "pretest") & (_METHOD != "pretest"))
            .then(pl.lit(f"sd_pt takes {FEWEST_LABS} pre-test laboratories whose means differ"))
            .when(_P < FEWEST_LABS)
            .then(pl.lit(f"sd_pt from the round takes {FEWEST_LABS} laboratories, and values.csv gives none"))
            .otherwise(pl.lit("The retained means are all equal")),
        ),
    ),
    (
        pl.col("coarse") & ((_SD == "robust") | ~_METHOD.is_in(["mean", "pretest", "given"])),
        "warning",
        "coarse-results",
        "More than half of the means are equal, so the median absolute deviation shows no spread. "
        "Q/Hampel on the means stands in for what depends on it. Ask for more digits.",
    ),
    (
        pl.col("horn_unfit") & ~_NO_VALUE & (_METHOD != "given"),
        "warning",
        "horn-unfit",
        pl.format(
            "Horn's method is for 4 to 20 laboratories and there are {}, so Algorithm A is used.", "labs"
        ),
    ),
    (
        ~pl.col("converged"),
        "warning",
        "not-converged",
        "Algorithm A did not converge. Its last pass is used.",
    ),
    (
        pl.col("u_assigned") > 0.3 * pl.col("sd_pt"),
        "note",
        "uncertain-value",
        pl.format(
            "The assigned value's uncertainty is {} sd_pt, more than 0.3. z′ takes it into account.",
            figure(pl.col("u_assigned") / pl.col("sd_pt"), 2),
        ),
    ),
    (
        (_METHOD == "given") & ~_NO_VALUE & pl.col("u_assigned").is_null(),
        "note",
        "no-uncertainty",
        "values.csv gives no u_assigned, so there is no z′, ζ or Eₙ.",
    ),
    (
        pl.col("consensus_difference").abs() > 2 * pl.col("u_consensus_difference"),
        "warning",
        "consensus-differs",
        pl.format(
            "The given value differs from the participants' consensus by {}, more than twice the "
            "uncertainty of that difference ({}).",
            figure("consensus_difference"),
            figure("u_consensus_difference"),
        ),
    ),
    (
        _UNCLIPPED
        & ~_METHOD.is_in(["given", "pretest", "experts"])
        & ~_NO_VALUE
        & ~_NO_SD
        & (pl.col("action") > _REACH),
        "warning",
        "action-out-of-reach",
        pl.format(
            "With {} laboratories in the consensus, none of them can have a z much beyond {}, "
            "so none can reach the action limit of {}.",
            "labs",
            figure(_REACH, 2),
            figure("action"),
        ),
    ),
    (pl.col("widened"), "note", "sd-pt-widened", "sd_pt includes the between-item standard deviation."),
]


def explain(assigned: pl.DataFrame, labs: Labs) -> Iterator[pl.DataFrame]:
    yield findings.for_cases(assigned, _CASES)
    if not labs.plan.flag(lambda s: s.assigned.method == "experts").any():
        return
    names = labs.scheme.names["lab"]
    named = pl.Series([each.assigned.experts for each in labs.plan.variants], dtype=pl.List(pl.String))
    wanted = labs.keys.with_columns(lab=named.gather(labs.plan.codes)).filter(assigned["asked"] == "experts")
    wanted = wanted.select(*keys.ROUND, "lab").explode("lab").unique(maintain_order=True)
    present = labs.frame.select("round", "lab").unique()
    wanted, present = (each.with_columns(key=names.keys(each["lab"])) for each in (wanted, present))
    yield findings.for_rows(
        wanted.join(present, on=["round", "key"], how="anti", maintain_order="left"),
        "warning",
        "expert-absent",
        "assigned.experts names this laboratory, but it has no result in the round.",
    )

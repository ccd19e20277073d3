"""The precision of the method, and the study behind it."""

from ilc_ops.model import keys
from warehouse.contracts.screening import SCALE, UNIT
from warehouse.contracts.table import (
    FLAG,
    MEASURAND,
    NUMBER,
    PROPERTY,
    ROUND,
    SCHEME,
    TEXT,
    WHOLE,
    Column,
    Table,
)

_MEASURES = {"repeatability": "r", "intermediate": "R_w", "reproducibility": "R"}
_COVERAGE = (
    Column("mean_reported", NUMBER, "The mean in the reported unit: transformed back from a log scale."),
    Column("coverage_low", NUMBER, "mean − 2 s_R (ISO 21748), in the reported unit."),
    Column("coverage_high", NUMBER, "mean + 2 s_R, in the reported unit."),
)

PRECISION_ESTIMATES = Table(
    "precision_estimates",
    "measurand",
    "Repeatability and reproducibility from the retained main-stage cells, on the analysis scale.",
    keys.MEASURAND,
    (
        *MEASURAND,
        Column(
            "method",
            TEXT,
            "The equations used.",
            required=True,
            values=(
                "one-way",
                "staggered",
                "balanced",
                "robust",
                "reml",
                "nested",
                "nested-reml",
                "split-level",
            ),
        ),
        Column("labs", WHOLE, "Retained laboratories.", required=True),
        Column("results", WHOLE, "Their results.", required=True),
        Column(
            "mean",
            NUMBER,
            "The general mean; with `balanced`, the mean of means; with REML, the weighted mean.",
        ),
        Column("sd_lab_means", NUMBER, "The standard deviation of the laboratories' means."),
        Column("sd_repeatability", NUMBER, "s_r."),
        Column("sd_between", NUMBER, "s_L, between laboratories."),
        Column("sd_intermediate", NUMBER, "s_Rw, within a laboratory on different days."),
        Column("sd_reproducibility", NUMBER, "s_R."),
        *(
            Column(f"limit_{name}", NUMBER, f"{limit}: precision.factor times the SD.")
            for name, limit in _MEASURES.items()
        ),
        *(
            Column(f"percent_{name}", NUMBER, f"100 {limit} / |mean|, on the linear scale.")
            for name, limit in _MEASURES.items()
        ),
        *(
            Column(f"sd_{name}_{end}", NUMBER, f"The {end} end of the 95 % confidence interval of sd_{name}.")
            for name in _MEASURES
            for end in ("low", "high")
        ),
        *_COVERAGE,
        Column("ms_between", NUMBER, "The mean square between laboratories."),
        Column("ms_day", NUMBER, "The mean square between days."),
        Column("ms_within", NUMBER, "The residual mean square."),
        Column("df_between", WHOLE, "Degrees of freedom of ms_between."),
        Column("df_day", WHOLE, "Degrees of freedom of ms_day."),
        Column("df_within", WHOLE, "Degrees of freedom of ms_within."),
        Column("var_between", NUMBER, "The raw laboratory component, which may be negative."),
        Column("var_day", NUMBER, "The raw day component, which may be negative."),
        Column(
            "anomaly", TEXT, "The raw components that are not positive.", values=("day", "laboratory", "both")
        ),
        Column("cv_reproducibility", NUMBER, "CVR: 100 s_R / |mean|, on the linear scale."),
        Column("cv_repeatability", NUMBER, "100 s_r / |mean|, on the linear scale."),
        Column(
            "cv_predicted", NUMBER, "The CVR that Horwitz's curve predicts, where the mass fraction is known."
        ),
        Column("horrat", NUMBER, "HorRat: cv_reproducibility over cv_predicted."),
        Column("u_mean", NUMBER, "REML: the standard uncertainty of the mean."),
        Column("paired_level", TEXT, "Split level: the other level of the pair."),
        Column(
            "pair_t", NUMBER, "Split level: Pitman's t, positive when this level's variance is the larger."
        ),
        Column(
            "pair_p", NUMBER, "Its two-sided p-value. Below 0.05, sd_reproducibility is this level's own."
        ),
        Column("aim_cvr", NUMBER, "The Aim CVR curve at this mean."),
        Column("max_cvr", NUMBER, "The Max CVR curve at this mean."),
        Column(
            "statement",
            TEXT,
            "What a precision statement may give with this many laboratories.",
            required=True,
            values=("full", "repeatability", "none"),
        ),
        Column("broke_down", FLAG, "A few far means swell the estimates. Fits against level leave them out."),
        SCALE,
        UNIT,
    ),
)

COMBINED_PRECISION = Table(
    "combined_precision",
    "round and property",
    "Plain averages over the levels that qualify for a precision statement (T 1200, 10.1).",
    keys.PROPERTY,
    (
        SCHEME,
        ROUND,
        PROPERTY,
        Column(
            "combine",
            TEXT,
            "Which averages the scheme's statement uses.",
            required=True,
            values=("no", "limits", "percents"),
        ),
        Column("levels", WHOLE, "Levels averaged: those with both r and R, if any has.", required=True),
        *(
            Column(f"{kind}_{name}", NUMBER, f"The average of {kind}_{name}.")
            for kind in ("sd", "limit", "percent")
            for name in _MEASURES
        ),
    ),
)

SCALE_COMPARISONS = Table(
    "scale_comparisons",
    "measurand for which a log scale is advised, and scale",
    "The analysis as it stands beside the same on a log scale. Only the linear one is in force.",
    (*keys.MEASURAND, "scale"),
    (
        *MEASURAND,
        SCALE,
        Column("labs", WHOLE, "Retained laboratories.", required=True),
        Column("removed", TEXT, "The laboratories that the tests remove."),
        Column("mean", NUMBER, "The general mean, on this scale."),
        Column("sd_repeatability", NUMBER, "s_r, on this scale."),
        Column("sd_reproducibility", NUMBER, "s_R, on this scale."),
        *_COVERAGE,
        Column("p_shapiro_wilk", NUMBER, "Normality of all results: Shapiro-Wilk."),
        Column("p_anderson_darling", NUMBER, "The same by Anderson-Darling."),
        Column("p_lilliefors", NUMBER, "The same by Lilliefors."),
    ),
)

DESIGN_CHECKS = Table(
    "design_checks",
    "round, property and requirement",
    "The study against the [design] settings.",
    (*keys.PROPERTY, "requirement"),
    (
        SCHEME,
        ROUND,
        PROPERTY,
        Column("requirement", TEXT, "The setting's name.", required=True),
        Column("required", NUMBER, "The least that it asks.", required=True),
        Column("found", NUMBER, "What the study has, at its weakest level or laboratory.", required=True),
        Column("passed", FLAG, "That is enough.", required=True),
    ),
)

TABLES = (PRECISION_ESTIMATES, COMBINED_PRECISION, SCALE_COMPARISONS, DESIGN_CHECKS)

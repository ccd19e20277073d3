"""Cells, and the tests and decisions that remove them."""

from ilc_ops.model import keys
from warehouse.contracts.table import (
    CELL,
    DATE,
    FLAG,
    LAB,
    MEASURAND,
    NUMBER,
    PROPERTY,
    ROUND,
    SCHEME,
    STAGE,
    TEXT,
    WHOLE,
    Column,
    Table,
)

SCALES = ("linear", "log10", "db10", "db20")
TESTS = (
    "cochran",
    "grubbs-within",
    "grubbs",
    "grubbs-two",
    "aoac-cochran",
    "aoac-single",
    "aoac-pair",
    "aoac-opposite",
)
SCALE = Column("scale", TEXT, "The scale that the statistics are on.", required=True, values=SCALES)
UNIT = Column("unit", TEXT, "The unit of the results, before any change of scale.")

LAB_STATS = Table(
    "lab_stats",
    "measurand, stage and laboratory",
    "Each cell's statistics on the analysis scale, and whether the estimates use it.",
    keys.CELL,
    (
        *CELL,
        Column("n", WHOLE, "Results, less any single one that a decision excludes.", required=True),
        Column("mean", NUMBER, "Their mean. Null when they are censored or do not fit the scale."),
        Column("sd", NUMBER, "Their standard deviation, with divisor n − 1."),
        Column("mandel_h", NUMBER, "Mandel's between-laboratory statistic."),
        Column("mandel_k", NUMBER, "Mandel's within-laboratory statistic."),
        Column("h_critical", NUMBER, "Critical |h| at screening.mandel_level."),
        Column("k_critical", NUMBER, "Critical k at screening.mandel_level."),
        Column("h_flag", FLAG, "|h| is above its critical value."),
        Column("k_flag", FLAG, "k is above its critical value."),
        Column(
            "verdict",
            TEXT,
            "The worst verdict of any test on this cell, after any result that was dropped.",
            values=("correct", "straggler", "outlier"),
        ),
        Column("retained", FLAG, "The estimates use this cell.", required=True),
        Column(
            "excluded_by",
            TEXT,
            "Why they do not.",
            values=(
                "decision",
                "censored",
                "scale",
                "design",
                "single-result",
                "cochran",
                "grubbs-daily",
                "grubbs",
                "grubbs-two",
            ),
        ),
        Column("n_retained", WHOLE, "n without results that the within-cell test dropped.", required=True),
        Column("mean_retained", NUMBER, "The mean without them."),
        Column("sd_retained", NUMBER, "The standard deviation without them."),
        Column(
            "mean_remainder", NUMBER, "The digits beyond those of mean_retained, which the ANOVA adds back."
        ),
        Column("day1_mean", NUMBER, "Staggered design: the mean of the day-1 pair."),
        Column("day1_sd", NUMBER, "Staggered design: the standard deviation of the day-1 pair."),
        Column("day2_value", NUMBER, "Staggered design: the day-2 result."),
        Column(
            "rounding_step",
            NUMBER,
            "The last digit that the measurand's results commonly have, on that scale.",
        ),
        Column("censored", TEXT, "The sign of the cell's first censored result.", values=("<", ">")),
        Column("censored_limit", NUMBER, "That result's limit, on the analysis scale."),
        Column("mean_bound", NUMBER, "The mean with each limit as a result, if all have the same sign."),
        Column("expanded_uncertainty", NUMBER, "The laboratory's U, on the analysis scale."),
        Column("standard_uncertainty", NUMBER, "U over its coverage factor, which is 2 unless given."),
        Column("method", TEXT, "The method that the laboratory names."),
        Column("not_positive", FLAG, "The scale is logarithmic, and a result is 0 or less."),
        SCALE,
        UNIT,
    ),
)

OUTLIER_TESTS = Table(
    "outlier_tests",
    "measurand, stage, step and laboratory tested",
    "Every outlier test applied, in order. A two-outlier test has a row for each laboratory of the pair.",
    (*keys.MEASURAND, "stage", "step", "lab"),
    (
        *MEASURAND,
        STAGE,
        Column("step", WHOLE, "The test's place in the sequence, from 1.", required=True),
        LAB,
        Column("test", TEXT, "The test.", required=True, values=TESTS),
        Column(
            "sample",
            TEXT,
            "What was tested.",
            required=True,
            values=("variances", "results", "daily_means", "lab_means"),
        ),
        Column("side", TEXT, "The end that was tested.", required=True, values=("high", "low")),
        Column("labs", WHOLE, "Laboratories in the test.", required=True),
        Column(
            "n", WHOLE, "Cochran: the usual cell's results. Grubbs: the values tested among.", required=True
        ),
        Column(
            "statistic",
            NUMBER,
            "C, G, or the two-outlier ratio, which is significant when small. `aoac-`: a percentage.",
            required=True,
        ),
        Column("critical_5", NUMBER, "The critical value at 5 %. Null for `aoac-` tests."),
        Column("critical_1", NUMBER, "The critical value at 1 %. Null for `aoac-` tests."),
        Column("critical_2_5", NUMBER, "The one critical value of an `aoac-` test."),
        Column("verdict", TEXT, "The verdict.", required=True, values=("correct", "straggler", "outlier")),
        Column(
            "removed",
            FLAG,
            "This test took the cell, or the one result, out of the estimates.",
            required=True,
        ),
        Column(
            "spared",
            TEXT,
            "Why the verdict is milder than the statistic, or why an outlier stays.",
            values=("rounding", "few-results", "tie"),
        ),
        Column("day", WHOLE, "Within-cell test: the day of the result tested."),
        Column("replicate", WHOLE, "Within-cell test: the replicate tested."),
    ),
)

DECISIONS = Table(
    "decisions",
    "round and decision that applies in it",
    "The lines of decisions.csv that matched results. A null key means all.",
    (),
    (
        SCHEME,
        ROUND,
        Column("property", TEXT, "The property, as typed."),
        Column("level", TEXT, "The level, as typed."),
        Column("stage", TEXT, "The stage."),
        Column("lab", TEXT, "The laboratory, as typed."),
        Column("day", WHOLE, "The day."),
        Column("replicate", WHOLE, "The replicate."),
        Column("action", TEXT, "What was decided.", required=True, values=("exclude", "keep")),
        Column("reason", TEXT, "Why. Only the laboratory concerned reads it.", required=True),
        Column("by", TEXT, "Who decided."),
        Column("date", DATE, "When."),
        Column("public_reason", TEXT, "What the other laboratories read."),
        Column("all_rounds", FLAG, "The line names no round.", required=True),
        Column("results", WHOLE, "Results of this round that it covers.", required=True),
    ),
)

NORMALITY = Table(
    "normality",
    "measurand, sample and test",
    "Normality tests, on the stage that the estimates come from. A sample too small for a test has no row.",
    (*keys.MEASURAND, "sample", "test"),
    (
        *MEASURAND,
        Column(
            "sample",
            TEXT,
            "What was tested. The last three are the steps of the staggered design.",
            required=True,
            values=(
                "results",
                "lab_means",
                "retained_means",
                "day1_results",
                "daily_means",
                "screened_means",
            ),
        ),
        Column(
            "test",
            TEXT,
            "The test.",
            required=True,
            values=("shapiro-wilk", "anderson-darling", "lilliefors"),
        ),
        Column("n", WHOLE, "Values in the sample.", required=True),
        Column("statistic", NUMBER, "W, A² or D.", required=True),
        Column("p_value", NUMBER, "Small when the sample is not normal.", required=True),
    ),
)

LAB_REVIEWS = Table(
    "lab_reviews",
    "round, property and laboratory that a test marked",
    "The review across levels (CEN/TR 10345, 5.6), where screening.review_levels is set.",
    (*keys.PROPERTY, "lab"),
    (
        SCHEME,
        ROUND,
        PROPERTY,
        LAB,
        Column("levels", WHOLE, "Levels that the laboratory measured.", required=True),
        Column("outlier_levels", WHOLE, "Levels where it has an outlier.", required=True),
        Column("straggler_levels", WHOLE, "Levels where it has a straggler and no outlier.", required=True),
        Column("proposed", FLAG, "It is proposed for exclusion, which takes a decision.", required=True),
    ),
)

TABLES = (LAB_STATS, OUTLIER_TESTS, DECISIONS, NORMALITY, LAB_REVIEWS)

"""Trends, alerts and precision against level."""

from ilc_ops.model import keys
from warehouse.contracts.screening import SCALE, UNIT
from warehouse.contracts.table import (
    FLAG,
    LAB,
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

MEASURE = Column(
    "measure",
    TEXT,
    "Which standard deviation: s_r, s_Rw or s_R.",
    required=True,
    values=("repeatability", "intermediate", "reproducibility"),
)
MODEL = Column(
    "model",
    TEXT,
    "s = b m; s = a + b m; s² = a² + (b m)²; or lg s = a + b lg m.",
    required=True,
    values=("proportional", "linear", "variance", "log"),
)
VERDICT = Column(
    "verdict",
    TEXT,
    "By the correlation: above 0.9, from 0.7, or below. A fit with an impossible term is rejected too.",
    required=True,
    values=("accepted", "consensus", "rejected"),
)

LAB_TRENDS = Table(
    "lab_trends",
    "round, property and laboratory with a z",
    "Each laboratory's control charts. A row depends on its round and earlier ones only.",
    (*keys.PROPERTY, "lab"),
    (
        SCHEME,
        ROUND,
        PROPERTY,
        LAB,
        Column("rounds", WHOLE, "Rounds so far in which it has a z for this property.", required=True),
        Column("levels", WHOLE, "Its z-scores in this round.", required=True),
        Column("z_mean", NUMBER, "Their mean, each clipped at ±3.", required=True),
        Column("spread", NUMBER, "The standard deviation of z_mean in a sound laboratory.", required=True),
        Column("ewma", NUMBER, "The moving average of z_mean / spread: λ = 0.2, from 0.", required=True),
        Column("ewma_limit", NUMBER, "The limit of |ewma| at trends.false_alarm_rate.", required=True),
        Column(
            "cusum_input",
            NUMBER,
            "z_mean without isolated gross errors, over its own spread and clipped at ±3.",
            required=True,
        ),
        Column("cusum_high", NUMBER, "The cumulative sum that looks for a high bias.", required=True),
        Column("cusum_low", NUMBER, "The same for a low bias; also positive.", required=True),
        Column("cusum_limit", NUMBER, "The limit of both.", required=True),
        Column("bias_alarm", FLAG, "cusum_high or cusum_low is above cusum_limit.", required=True),
        Column("cusum_scatter", NUMBER, "The cumulative sum that looks for scatter.", required=True),
        Column("scatter_alarm", FLAG, "cusum_scatter is above its limit.", required=True),
        Column("rsz", NUMBER, "Σz / √n over all its n scores so far, unclipped.", required=True),
        Column("rlp", NUMBER, "√(Σz² / n) over the same scores.", required=True),
        Column("j_sum", WHOLE, "The J-chart sum of z_mean. 8 or −8 calls for action.", required=True),
        Column(
            "share_satisfactory", NUMBER, "The satisfactory share of those scores, 0 to 1.", required=True
        ),
        Column(
            "two_warnings",
            FLAG,
            "A warning or action signal in this round and in its last one, at any level.",
            required=True,
        ),
        Column(
            "recent_rounds", WHOLE, "Its latest rounds, up to trends.recent_rounds, that the next two cover."
        ),
        Column("rsz_recent", NUMBER, "Σ z_mean / √k over those k rounds."),
        Column("rlp_recent", NUMBER, "√(Σz² / n) over their n scores, each clipped at ±3."),
    ),
)

LAB_ALERTS = Table(
    "lab_alerts",
    "alert in a round",
    "What a coordinator should look at, with false discoveries controlled within each round.",
    (*keys.ROUND, "lab", "property", "kind"),
    (
        SCHEME,
        ROUND,
        Column("rank", WHOLE, "Its place in the round's list, from 1.", required=True),
        LAB,
        Column("property", TEXT, "The property. Null when the alert is about several."),
        Column(
            "kind",
            TEXT,
            "What is wrong.",
            required=True,
            values=(
                "many-properties",
                "drift",
                "bias",
                "scatter",
                "repeatability",
                "missing",
                "missing-property",
            ),
        ),
        Column("since_round", TEXT, "The round in which it most likely began.", required=True),
        Column(
            "size",
            NUMBER,
            "Bias: in sd_pt. Drift: in sd_pt a round. Scatter and repeatability: times the other "
            "laboratories'. Otherwise a count of properties.",
            required=True,
        ),
        Column("p_value", NUMBER, "The chance of such evidence in a sound laboratory. Null for an absence."),
        Column("new", FLAG, "It was not listed the last time that it could have been.", required=True),
        Column("message", TEXT, "The alert in words. It names no other laboratory.", required=True),
    ),
)

METHOD_COMPARISONS = Table(
    "method_comparisons",
    "measurand with several methods, and method",
    "Each method against the others, from main-stage means drawn in to 3 sd_pt of their method's median.",
    (*keys.MEASURAND, "method"),
    (
        *MEASURAND,
        Column("method", TEXT, "The method, whatever its case.", required=True),
        Column("labs", WHOLE, "Scored laboratories that name it.", required=True),
        Column("mean", NUMBER, "The mean of their means, on the analysis scale.", required=True),
        Column("sd", NUMBER, "The standard deviation of their means."),
        Column("difference", NUMBER, "That mean less the other methods'.", required=True),
        Column("difference_z", NUMBER, "The difference over sd_pt.", required=True),
        Column("p_value", NUMBER, "Welch's test of it, given three laboratories on each side."),
        Column(
            "differs", FLAG, "It is a discovery within the round, of trends.min_bias or more.", required=True
        ),
    ),
)

LEVEL_FITS = Table(
    "level_fits",
    "round (or all rounds), property, measure and model",
    "A standard deviation s against the level m (ISO 5725-2, 7.5; CEN/TR 10345, 5.9), from three levels up.",
    (*keys.PROPERTY, "measure", "model"),
    (
        SCHEME,
        Column("round", TEXT, "The round. Null for the fit over all rounds."),
        PROPERTY,
        MEASURE,
        MODEL,
        Column("a", NUMBER, "The model's a. Null for `proportional`, and where a² is negative."),
        Column("b", NUMBER, "The model's b. Null where b² is negative."),
        *(
            Column(f"{term}_{end}", NUMBER, f"The {end} end of the 95 % confidence interval of {term}.")
            for term in "ab"
            for end in ("low", "high")
        ),
        Column(
            "correlation", NUMBER, "Pearson's, on the model's axes: s and m, their squares or their logs."
        ),
        VERDICT,
        Column(
            "best", FLAG, "The best supported of the four, by BIC; rejected fits come last.", required=True
        ),
        Column("residual_sd", NUMBER, "The standard deviation of ln(s / fitted s)."),
        Column("levels", WHOLE, "Points fitted: measurands with a positive m and s.", required=True),
        Column("level_low", NUMBER, "The lowest m fitted.", required=True),
        Column("level_high", NUMBER, "The highest m fitted.", required=True),
        Column("factor", NUMBER, "precision.factor, which turns s into r, R_w or R.", required=True),
        SCALE,
        UNIT,
    ),
)

SMOOTHED_PRECISION = Table(
    "smoothed_precision",
    "measurand and measure in a round's log fit",
    "Smoothed r, R_w and R (CEN/TR 10345, 5.9). A rejected or refused fit gives none.",
    (*keys.MEASURAND, "measure"),
    (
        *MEASURAND,
        MEASURE,
        Column("mean", NUMBER, "The level m.", required=True),
        Column("sd", NUMBER, "The standard deviation found there.", required=True),
        VERDICT,
        Column("sd_smoothed", NUMBER, "The log fit at m."),
        Column("limit_smoothed", NUMBER, "precision.factor times sd_smoothed."),
    ),
)

STRAY_ROUNDS = Table(
    "stray_rounds",
    "round, property and measure that strays",
    "Rounds whose precision is far from the best fit over all rounds. Later rounds can change this table.",
    (*keys.PROPERTY, "measure"),
    (
        SCHEME,
        ROUND,
        PROPERTY,
        MEASURE,
        MODEL,
        Column(
            "ratio", NUMBER, "The round's s over the fitted s: a geometric mean over levels.", required=True
        ),
        Column(
            "score", NUMBER, "ln ratio from the median round's, in robust standard deviations.", required=True
        ),
    ),
)

TABLES = (LAB_TRENDS, LAB_ALERTS, METHOD_COMPARISONS, LEVEL_FITS, SMOOTHED_PRECISION, STRAY_ROUNDS)

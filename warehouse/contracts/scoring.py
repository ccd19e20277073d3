"""Assigned values, scores and the summary of a round."""

from typing import get_args

from ilc_ops.model import keys
from ilc_ops.model.signals import COLUMNS, SIGNALS
from ilc_ops.settings.method import AssignedMethod
from warehouse.contracts.screening import SCALE, UNIT
from warehouse.contracts.table import CELL, FLAG, MEASURAND, NUMBER, TEXT, WHOLE, Column, Table

ASSIGNED_VALUES = Table(
    "assigned_values",
    "measurand",
    "What laboratories are scored against, on the analysis scale.",
    keys.MEASURAND,
    (
        *MEASURAND,
        Column(
            "method",
            TEXT,
            "The method used, which is median on coarse results, and q-hampel after a fall-back.",
            required=True,
            values=get_args(AssignedMethod),
        ),
        Column(
            "labs", WHOLE, "Laboratories in the consensus; for a given value, those retained.", required=True
        ),
        Column("assigned_value", NUMBER, "x_pt."),
        Column("u_assigned", NUMBER, "Its standard uncertainty."),
        Column("sd_pt", NUMBER, "The standard deviation for proficiency assessment."),
        Column("sd_method", TEXT, "Where sd_pt came from, in the words of scoring.sd.", required=True),
        Column("sd_robust", NUMBER, "The robust standard deviation of those laboratories' means."),
        Column("sd_within", NUMBER, "The root mean square of their standard deviations."),
        Column("warning_low", NUMBER, "The lower warning limit. Under ζ or Eₙ there are no common limits."),
        Column("warning_high", NUMBER, "The upper warning limit."),
        Column("action_low", NUMBER, "The lower action limit."),
        Column("action_high", NUMBER, "The upper action limit."),
        Column("iterations", WHOLE, "Passes that Algorithm A took."),
        Column("converged", FLAG, "Algorithm A met its stopping rule."),
        Column("consensus_difference", NUMBER, "A given value less the participants' Algorithm A mean."),
        Column("u_consensus_difference", NUMBER, "The standard uncertainty of that difference."),
        Column(
            "sd_limit", TEXT, "The limit that set sd_pt, if one did.", values=("rounding", "floor", "ceiling")
        ),
        Column(
            "breakdown",
            TEXT,
            "The consensus broke down, and this was done about it (assigned.breakdown).",
            values=("withhold", "fall-back", "accept"),
        ),
        Column("allowable_error", NUMBER, "The greater of scoring.allowable_percent and allowable_absolute."),
        Column(
            "chi2", NUMBER, "Weighted methods: χ² about the weighted mean, on labs − 1 degrees of freedom."
        ),
        Column("chi2_p", NUMBER, "Its p-value: small when results disagree beyond their uncertainties."),
        Column("birge_ratio", NUMBER, "√(χ² / (labs − 1))."),
        Column("tau", NUMBER, "τ: the standard deviation in excess of the stated uncertainties."),
        Column("u_knapp_hartung", NUMBER, "u_assigned scaled to the observed scatter. No score uses it."),
        SCALE,
        UNIT,
    ),
)

SCORE_COLUMNS = (
    Column("mean", NUMBER, "The laboratory's mean that is scored, on the analysis scale."),
    Column("z", NUMBER, "(mean − x_pt) / sd_pt."),
    Column("z_prime", NUMBER, "z with the assigned value's uncertainty under the root."),
    Column("zeta", NUMBER, "The deviation over the combined standard uncertainty."),
    Column("en", NUMBER, "The deviation over the combined expanded uncertainty."),
    Column("d_percent", NUMBER, "The deviation as a percentage of x_pt."),
    Column("z_bound", NUMBER, "A censored cell's z lies beyond this: that of its limit, if on the far side."),
    Column("scored_by", TEXT, "The score that gives the signal (scoring.verdict).", values=tuple(COLUMNS)),
    Column("signal", TEXT, "That score's signal, or a limit's. 0 on a log scale is action.", values=SIGNALS),
    Column("zeta_signal", TEXT, "The signal of zeta, on the limits of z.", values=SIGNALS),
    Column("en_signal", TEXT, "The signal of en: action beyond 1.", values=SIGNALS),
    Column(
        "official", FLAG, "There is a signal, and the protocol gives it to the laboratory.", required=True
    ),
    Column("not_assessed", FLAG, "The consensus broke down, so there is no signal."),
    Column("weight", NUMBER, "Key comparisons: the laboratory's share in x_pt; 0 outside it."),
    Column("d", NUMBER, "Its degree of equivalence, mean − x_pt."),
    Column("u_d", NUMBER, "The standard uncertainty of d. Then zeta is d / u_d, and en is half of that."),
    Column(
        "peer_by",
        TEXT,
        "Under [peers]: the kind of group that it is scored in.",
        values=("instrument", "method", "all", "none"),
    ),
    Column("peer_group", TEXT, "That instrument or method. Its x_pt and sd_pt are in peer_groups."),
)

SCORES = Table(
    "scores",
    "measurand, stage and laboratory",
    "Each laboratory's performance (ISO 13528, clause 9).",
    keys.CELL,
    (*CELL, *SCORE_COLUMNS),
)

ROUND_SUMMARIES = Table(
    "round_summaries",
    "measurand",
    "All main-stage laboratories together, outliers included (CEPI-CTS, section 2).",
    keys.MEASURAND,
    (
        *MEASURAND,
        Column("labs", WHOLE, "Laboratories with a mean that no decision excludes.", required=True),
        Column("mean", NUMBER, "The mean of their means."),
        Column("sd_within", NUMBER, "The root mean square of their standard deviations."),
        Column("sd_total", NUMBER, "The standard deviation of their means."),
        Column("outside_action", WHOLE, "How many have an action signal. Null when there are no scores."),
        Column("includes_pretest", FLAG, "The histogram also counts the pre-test means.", required=True),
        Column("next_level", TEXT, "The level after this one by name: its partner in a Youden plot."),
        Column("next_level_correlation", NUMBER, "Pearson's correlation of the means at the two levels."),
    ),
)

HISTOGRAMS = Table(
    "histograms",
    "measurand and class",
    "The distribution of the laboratories' means (CEPI-CTS, 2.5). Far means get one wide class at their end.",
    (*keys.MEASURAND, "class"),
    (
        *MEASURAND,
        Column("class", WHOLE, "The class, from 1.", required=True),
        Column("low", NUMBER, "Its lower end, included.", required=True),
        Column(
            "high",
            NUMBER,
            "Its upper end, included in the last of the equal classes or after it.",
            required=True,
        ),
        Column("labs", WHOLE, "Means in it.", required=True),
    ),
)

HOMOGENEITY = Table(
    "homogeneity",
    "measurand with test items",
    "Homogeneity and stability of the items in items.csv (ISO 13528, annex B), on the analysis scale.",
    keys.MEASURAND,
    (
        *MEASURAND,
        Column("items", WHOLE, "Items in the homogeneity check, g.", required=True),
        Column("portions", WHOLE, "Portions of the usual item, m."),
        Column("mean", NUMBER, "The mean of the item means."),
        Column("sd_item_means", NUMBER, "s_x."),
        Column("sd_within", NUMBER, "s_w, within items."),
        Column("sd_between", NUMBER, "s_s, between items."),
        Column("sd_pt", NUMBER, "The sd_pt judged against, before any widening."),
        Column("criterion", NUMBER, "0.3 sd_pt, for both checks."),
        Column("homogeneous", FLAG, "s_s is within the criterion."),
        Column("factor_f1", NUMBER, "F1 of the expanded test."),
        Column("factor_f2", NUMBER, "F2 of the expanded test."),
        Column("expanded_criterion", NUMBER, "√(F1 criterion² + F2 s_w²)."),
        Column("homogeneous_expanded", FLAG, "s_s is within the expanded criterion."),
        Column("stability_mean", NUMBER, "The mean of the stability items."),
        Column("stability_difference", NUMBER, "That mean less the homogeneity mean."),
        Column("stable", FLAG, "The difference is within the criterion."),
    ),
)

TABLES = (ASSIGNED_VALUES, SCORES, ROUND_SUMMARIES, HISTOGRAMS, HOMOGENEITY)

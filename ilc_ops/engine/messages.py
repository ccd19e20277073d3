"""What the engine's findings say. The steps give the condition for each code.

`{name}` is a column or a setting, and `{name:3}` is that number to three significant figures.
"""

from collections.abc import Mapping
from string import Formatter

import polars as pl

from ilc_ops.engine.plan import setting
from ilc_ops.model import findings

WARNINGS = {
    "few-figures": "The results at level {levels} have at most {figures:3} of the {required:3} significant "
    "figures that the protocol asks for.",
    "off-scale": "A summary, or a result that is not positive, cannot be put on the {scale} scale. "
    "The cell is left out and has no z.",
    "unequal-cells": "The cells have from {fewest} to {most} results. The outlier tests assume "
    "equal numbers, "
    "and a large cell weighs more in a general mean.",
    "tie-kept": "This laboratory is outlying, but ties with another. To remove both would pass the limit of "
    "two, so both stay. Exclude them in decisions.csv if they should go.",
    "consensus-broke-down": "The consensus broke down: it followed {far_labs}, far from the others' results "
    "near {median:4}. {outcome}.",
    "given-value-doubted": "The given value, {assigned_value:4}, is far from {far} of the "
    "{compared} results, "
    "which lie near {typical:4}. Doubt the value before the laboratories. {check}.",
    "value-unusable": "This line of values.csv cannot be used: {why}.",
    "coarse-rounding": "The results are rounded to steps of {rounding_step:3}, which is coarse for their "
    "spread.{floored}{spared} Ask for more digits.",
    "no-lab-uncertainty": "The verdict is by {symbol}, and this laboratory has none, so it has no signal. "
    "That takes its uncertainty and the assigned value's.",
    "off-design": "The design is two results on day 1 and one on day 2 (the column `day`). "
    "This laboratory's are not, so it is left out of this level's estimates.",
    "many-removed": "Cochran's test removed {rejected} of {labs} laboratories, which is over "
    "{screening.warn_removed_percent:3} %. Ask a statistician.",
    "decisions-clash": "decisions.csv both keeps and excludes a result of this cell. It is excluded.",
    "decision-unmatched": "This line of decisions.csv matches no result, so it has no effect. Check "
    "its names.",
    "value-unmatched": "This line of values.csv matches no result, so it has no effect. Check its names.",
    "not-normal": "The {sample} do not look normal (p {p}). Nothing is removed for it.",
    "log-scale-advised": '{why}. Consider scale = "log10" or a dB scale: scale_comparisons has both '
    "analyses.",
    "no-precision": "No laboratory is retained in the main stage, so there is no precision.",
    "no-spread": "All retained results are equal, so precision cannot be estimated. Ask for more digits.",
    "no-spread-within": "Replicates do not differ, so a repeatability of 0 reflects only rounding. "
    "Ask for more digits.",
    "unbalanced": "The numbers of results differ too much for the balanced equations (T 1200, 8.2), "
    "so the one-way estimates are used.",
    "variance-anomaly": "The variances are not in the order V_r < V_Rw < V_R: the day component is "
    "{var_day:3} and the laboratory component {var_between:3}. {treatment}",
    "removal-limit": "A test rejects this laboratory, but it stays in the estimates: the harmonised protocol "
    "removes at most 2 laboratories in 9.",
    "design-not-followed": "precision.method = '{precision.method}' takes {needs}, so the one-way estimates "
    "are used.",
    "pair-far-apart": "This level and {paired_level} differ by {pair_apart:2} %. A split level should be "
    "within 5 %.",
    "pair-variances-differ": "This level and {paired_level} differ in variance (p = {pair_p:2}), so s_R is "
    "this level's own, not the pair's.",
    "pair-replicated": "A split level takes one result from each laboratory. Some gave more, and their means "
    "are used, so s_r may be too small.",
    "pair-outlier": "By Grubbs' test, this laboratory's difference from level {paired_level} is an outlier, "
    "which raises s_r. Only a line in decisions.csv leaves it out.",
    "horrat-outside": "HorRat is {horrat:3}, outside {low:3} to {high:3}.",
    "no-horrat": "HorRat needs a mass fraction up to 1, on the linear scale: give a unit such as mg/kg, or "
    "scoring.mass_fraction.",
    "no-stated-uncertainty": "This laboratory states no uncertainty, or 0, so it cannot be weighted and is "
    "left out of the assigned value.",
    "too-few-uncertainties": "A weighted value takes 2 laboratories that state an uncertainty and has "
    "{labs}, so there are no scores.",
    "inconsistent-results": "The results do not agree within their uncertainties: χ² is {chi2_all:3} on "
    "{freedom} degrees of freedom. {hint}. Nothing is removed for it.",
    "no-mode": "The density has no one highest peak at this bandwidth, so there are no scores. Set another "
    "assigned.bandwidth, or give a value in values.csv.",
    "no-allowable-error": "There is no allowable error to score by. Set `scoring.allowable_percent` or "
    "`scoring.allowable_absolute` for this property.",
    "no-peer-group": "An entry of this laboratory has no peer group large enough, so it is not scored.",
    "no-statement": "A precision statement takes {precision.statement_min_labs} laboratories, "
    "and there are {labs}.",
    "above-max-cvr": "CVR is {cv_reproducibility:3} %, above the Max CVR of {max_cvr:3} %.",
    "values-clash": "Two lines of values.csv give different figures for this measurand. The later "
    "line is used.",
    "no-given-value": "values.csv gives no assigned value for this measurand, so there are no scores.",
    "no-pretest": "There is no pre-test result to take the assigned value from, so there are no scores.",
    "no-consensus": "{lack}, so there are no scores. An assigned value and sd_pt in values.csv "
    "would give them.",
    "no-sd-pt": "{why}, so there is no z.",
    "coarse-results": "More than half of the means are equal, so the median absolute deviation shows no "
    "spread. The median, and the SD of the means near it, stand in for what depends on it.",
    "horn-unfit": "Horn's method is for 4 to 20 laboratories and there are {labs}, so Algorithm A is used.",
    "not-converged": "Algorithm A did not converge. Its last pass is used.",
    "consensus-differs": "The given value differs from the participants' consensus by "
    "{consensus_difference:3}, more than twice the uncertainty of that difference "
    "({u_consensus_difference:3}).",
    "action-out-of-reach": "With {labs} laboratories in the consensus, none of them can have a z much beyond "
    "{reach:2}, so none can reach the action limit of {scoring.action:3}.",
    "expert-absent": "assigned.experts names this laboratory, but it has no result in the round.",
    "inhomogeneous": "The between-item SD, {sd_between:3}, is above 0.3 sd_pt ({criterion:3}){but}.",
    "unstable": "The stability items differ by {stability_difference:3}, which is more than 0.3 sd_pt "
    "({criterion:3}).",
    "limit-contradicts": "The laboratory reports {censored}{censored_limit:4}, but the assigned value is "
    "{assigned_value:4}.",
    "design-short": "The protocol asks for {required:3} {what}, and the study has {found:3}.",
    "exclusion-proposed": "Outliers at {outlier_levels} and stragglers at {straggler_levels} of its {levels} "
    "levels: consider excluding this laboratory. Only a line in decisions.csv does so.",
    "wide-means": "The largest laboratory mean is {ratio:2} times the smallest. Whatever the tests say, "
    "check that the method is well defined.",
}
NOTES = {
    "single-result": "The cell has one result, so it is left out of the estimates.",
    "sd-pt-limited": "sd_pt is held at the scheme's {sd_limit}, {sd_pt:4}.",
    "censored-cell": "A result is censored, so the cell is left out of the estimates and has no z. "
    "The setting `censored` can use the limit instead.",
    "not-screened": "No outlier test at the {stage} stage: it takes {screening.min_labs} laboratories, "
    "and there are {labs}.",
    "property-unmatched": "scheme.toml declares this property, but no result has that name or one "
    "of its aliases.",
    "one-laboratory": "With one laboratory there is no reproducibility, h or k.",
    "no-replicates": "No laboratory has more than one result, so there is no repeatability, k or "
    "Cochran's test.",
    "negative-variance": "The between-laboratory variance comes out negative ({var_between:3}){outcome}.",
    "day-variance-negative": "The between-day variance comes out negative ({var_day:3}) and is taken as 0.",
    "scored-among-all": "Entries with no peer group large enough, which are scored among all: {entries}.",
    "uncertain-value": "The assigned value's uncertainty is {u_share:2} sd_pt, more than 0.3. "
    "z′ takes it into account.",
    "no-uncertainty": "values.csv gives no u_assigned, so there is no z′, ζ or Eₙ.",
    "sd-pt-widened": "sd_pt includes the between-item standard deviation.",
    "items-not-judged": "The items cannot be judged without an sd_pt. Check their names, or give "
    "one in values.csv.",
    "too-few-items": "A homogeneity check takes at least two items.",
}


def tell(rows: pl.DataFrame, conditions: Mapping[str, pl.Expr] | str, **parts: pl.Expr) -> pl.DataFrame:
    """For each code, a finding for every row that meets its condition; or for all rows, given only a code."""
    if isinstance(conditions, str):
        severity: findings.Severity = "warning" if conditions in WARNINGS else "note"
        return findings.for_rows(rows, severity, conditions, _message((WARNINGS | NOTES)[conditions], parts))
    met = rows.select(**conditions)
    return findings.gather(tell(rows.filter(which), which.name, **parts) for which in met if which.any())


def either(condition: pl.Expr, words: str, otherwise: str = "") -> pl.Expr:
    return pl.when(condition).then(pl.lit(words)).otherwise(pl.lit(otherwise))


def _message(template: str, parts: Mapping[str, pl.Expr]) -> pl.Expr:
    pieces = []
    for text, name, digits, _ in Formatter().parse(template):
        pieces.append(pl.lit(text))
        if name:
            value = parts.get(name, setting(name) if "." in name else pl.col(name))
            pieces.append(
                (findings.figure(value, int(digits)) if digits else value.cast(pl.String)).fill_null(
                    "unknown"
                )
            )
    return pl.concat_str(pieces)

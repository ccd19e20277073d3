"""Findings and remarks that every participant may read."""

import polars as pl

from ilc_ops.model.findings import HEADLINES, MOST_HEADLINES
from ilc_ops.reports import wording
from ilc_ops.reports.document import Section, Text, section
from ilc_ops.reports.round import Round, in_order
from ilc_ops.reports.tabulate import LAB, Col, Key, table

# A further sentence that tells the coordinator which file or setting to change is not for participants.
_HOW_TO = r"\. [A-Z](?:[^.]|\.\S)*(?:\.csv|\.toml|`|Ask | = )(?:[^.]|\.\S)*"

_ABOUT_SCORES = (
    *("no-stated-uncertainty", "too-few-uncertainties", "inconsistent-results", "no-mode"),
    *("no-allowable-error", "no-peer-group", "scored-among-all"),
    *("no-given-value", "no-consensus", "no-sd-pt", "no-uncertainty", "uncertain-value", "sd-pt-widened"),
    *("action-out-of-reach", "horn-unfit", "not-converged"),
    *("consensus-broke-down", "given-value-doubted", "sd-pt-limited", "no-lab-uncertainty"),
)
# Any other finding, such as one about a file, a name or a blunder, is for the coordinator.
_PUBLIC = (
    *_ABOUT_SCORES,
    *("no-pretest", "coarse-results", "consensus-differs", "limit-contradicts"),
    *("coarse-rounding", "unequal-cells", "tie-kept", "single-result"),
    *("censored-cell", "off-scale", "off-design", "not-screened", "many-removed", "exclusion-proposed"),
    *("not-normal", "log-scale-advised", "wide-means", "two-groups", "method-difference"),
    *("no-precision", "one-laboratory", "no-replicates", "no-spread", "no-spread-within", "unbalanced"),
    *("negative-variance", "variance-anomaly", "no-statement", "above-max-cvr"),
    *("removal-limit", "design-not-followed", "day-variance-negative", "horrat-outside", "no-horrat"),
    *("pair-far-apart", "pair-variances-differ", "pair-replicated", "pair-outlier"),
    *("level-not-fitted", "weak-level-fit"),
    *("inhomogeneous", "unstable", "items-not-judged", "too-few-items"),
)


# These tell how the statistics behaved, and change nobody's reading of a score.
_DIAGNOSTIC = (
    *("unequal-cells", "coarse-results"),
    *("not-screened", "not-normal", "wide-means", "method-difference", "level-not-fitted", "weak-level-fit"),
    *("no-precision", "one-laboratory", "no-replicates", "no-spread-within", "unbalanced"),
    *("negative-variance", "variance-anomaly", "no-statement", "above-max-cvr"),
)


def findings(round: Round, scores: bool = True, diagnostic: bool | None = None) -> dict[Key, list[Text]]:
    """By property and level. One about a whole property has no level.

    A study prints no `scores`. `diagnostic` chooses those for an annex, or all the others.
    """
    found: dict[Key, list[Text]] = {}
    rows = round.table("findings").filter(pl.col("code").is_in(_PUBLIC))
    rows = rows.sort("severity", descending=True, maintain_order=True)
    rows = rows if scores else rows.filter(~pl.col("code").is_in(_ABOUT_SCORES))
    rows = rows if diagnostic is None else rows.filter(pl.col("code").is_in(_DIAGNOSTIC) == diagnostic)
    rows = rows.with_columns(wording.message().str.replace_all(_HOW_TO, ""))
    for name, level, lab, severity, message in rows.select(
        "property", "level", "lab", "severity", "message"
    ).rows():
        words = f"Laboratory {lab}: {message}" if lab and lab not in message else message
        text = (
            Text(f"{wording.WARNING} {words}", "warning")
            if severity == "warning"
            else Text(f"Note: {words}", "muted")
        )
        found.setdefault((name, level), []).append(text)
    return found


def headlines(round: Round) -> list[Text]:
    """What casts doubt on all the scores of a measurand, and so opens the report."""
    rows = round.table("findings").filter(pl.col("code").is_in(HEADLINES))
    rows = rows.select("property", "level", wording.message().str.replace_all(_HOW_TO, ""))
    lines = [f"{name}, level {level}: {message}" for name, level, message in rows.iter_rows()]
    if len(lines) > MOST_HEADLINES:
        lines[MOST_HEADLINES - 1 :] = [f"So it is with {len(lines) - MOST_HEADLINES + 1} more measurands."]
    return [Text(f"{wording.WARNING} {line}", "warning") for line in lines]


def remarks(round: Round, answerer: str) -> Section | None:
    columns = (LAB, Col("Remark", "remark", "prose"), Col(f"The {answerer}'s answer", "answer", "prose"))
    return section("Remarks of the laboratories", table(in_order(round.table("remarks"), "lab"), columns))

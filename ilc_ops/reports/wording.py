"""The words and signs that reports use for the values in the tables."""

import polars as pl

from ilc_ops.reports.document import symbols
from ilc_ops.reports.tabulate import choose

WARNING, ACTION = "▲", "■"
SIGNALS = {"satisfactory": "satisfactory", "warning": f"{WARNING} warning", "action": f"{ACTION} action"}
VERDICT_TONES = {"straggler": "warning", "outlier": "action"}

# Where a protocol's document has its own habits.
OWN_VERDICTS = {"szk": {"straggler": "divergent", "outlier": "outlying"}}
OWN_SIGNALS = {"szk": {"warning": f"{WARNING} questionable", "action": f"{ACTION} unsatisfactory"}}
UNSIGNED_SCORES = {"szk"}

ASSIGNED = {
    "mean": "mean",
    "median": "median",
    "algorithm-a": "Algorithm A",
    "q-hampel": "Q/Hampel",
    "horn": "Horn's method",
    "kernel-mode": "kernel mode",
    "weighted-mean": "weighted mean",
    "dersimonian-laird": "DerSimonian-Laird",
    "mandel-paule": "Mandel-Paule",
    "maximum-likelihood": "maximum likelihood",
    "power-moderated": "power-moderated mean",
    "experts": "expert consensus",
    "pretest": "pre-test mean",
    "given": "given value",
}
SD_PT = {
    "robust": "robust SD",
    "reproducibility": "reproducibility SD",
    "means": "SD of the means",
    "pretest": "pre-test SD",
    "given": "given value",
    "percent": "percentage of the assigned value",
    "horwitz": "Horwitz equation",
    "qn": "Qn",
    "allowable": "allowable error",
    "history": "earlier rounds",
}
EXCLUDED = {
    "decision": "decision",
    "censored": "censored",
    "scale": "no logarithm",
    "design": "incomplete",
    "single-result": "one result",
    "cochran": "Cochran",
    "grubbs-daily": "Grubbs, daily",
    "grubbs": "Grubbs",
    "grubbs-two": "Grubbs, pair",
}
TESTS = {"cochran": "Cochran", "grubbs-within": "Grubbs", "grubbs": "Grubbs", "grubbs-two": "Grubbs, pair"}
TESTS |= {"aoac-cochran": "Cochran", "aoac-single": "Grubbs", "aoac-pair": "Grubbs, pair"}
TESTS["aoac-opposite"] = "Grubbs, both ends"
SAMPLES = {
    "results": "all results",
    "variances": "variances",
    "lab_means": "laboratory means",
    "day1_results": "day-1 results",
    "daily_means": "daily means",
    "screened_means": "means after the daily tests",
    "retained_means": "retained means",
}
NORMALITY = {
    "shapiro-wilk": "Shapiro-Wilk",
    "anderson-darling": "Anderson-Darling",
    "lilliefors": "Lilliefors",
}
SPARED = {
    "rounding": "one rounding step",
    "few-results": "F test of a small cell",
    "tie": "a tie beyond the limit of two",
}
MEASURES = {"repeatability": "r", "intermediate": symbols("R_w"), "reproducibility": "R"}
STAGES = {"pretest": "pre-test", "main": "main"}
SCALES = {"linear": "linear", "log10": "log10", "db10": "dB (10 lg)", "db20": "dB (20 lg)"}


def verdicts(protocol: str) -> dict[str, str]:
    words = {"straggler": "straggler", "outlier": "outlier"} | OWN_VERDICTS.get(protocol, {})
    return {
        "correct": "correct",
        "straggler": f"{WARNING} {words['straggler']}",
        "outlier": f"{ACTION} {words['outlier']}",
    }


def signal_words(protocol: str) -> dict[str, str]:
    return SIGNALS | OWN_SIGNALS.get(protocol, {})


def signal_tone(signal: str | pl.Expr) -> pl.Expr:
    return choose(signal, {"warning": "warning", "action": "action"})


def marked(text: pl.Expr, tone: pl.Expr) -> pl.Expr:
    """`text` behind the sign of its tone, so that colour is never the only signal."""
    sign = choose(tone, {"warning": f"{WARNING} ", "action": f"{ACTION} "})
    return sign.fill_null("") + text


def passed(flag: str, yes: str = "passes", no: str = "fails") -> tuple[pl.Expr, pl.Expr]:
    """The text and the tone of a check."""
    text = pl.when(pl.col(flag)).then(pl.lit(yes)).when(~pl.col(flag)).then(pl.lit(f"{WARNING} {no}"))
    return text, pl.when(~pl.col(flag)).then(pl.lit("warning"))


def unit_on_scale() -> pl.Expr:
    """The unit that statistics are in, from the columns `unit` and `scale`."""
    name = choose("scale", {"log10": "lg", "db10": "dB", "db20": "dB"})
    return pl.coalesce(pl.format("{}({})", name, "unit"), name, "unit")


def axis_title(quantity: str, unit: str = "units") -> pl.Expr:
    return pl.lit(quantity) + pl.format(" ({})", unit).fill_null("")


def message() -> pl.Expr:
    """A finding's or an alert's message, with the symbol that reports use."""
    return pl.col("message").str.replace_all(r" sd_pt\b", symbols(" σ_pt"))

"""The settings in force, as sentences that a participant can follow."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

import msgspec
import polars as pl
from msgspec import inspect

from ilc_ops.model.names import counted
from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Facts, present, symbols
from ilc_ops.reports.numbers import plain
from ilc_ops.reports.tabulate import Col, table
from ilc_ops.settings.method import Settings
from ilc_ops.settings.scheme import Scheme

_WITH_TAU = "The assigned value is a weighted mean, with an excess spread τ found by"
VERDICTS = {
    "allowable": "The signal, however, is by the acceptable range: a result outside it calls for action.",
    "z-prime": "The signal is that of z′, which adds the assigned value's uncertainty to σ_pt.",
    "z-or-z-prime": "Where the assigned value's uncertainty is over 0.3 σ_pt, the signal is that of z′.",
    "zeta": "The signal is that of ζ, which holds a result to its own uncertainty, on the limits of z.",
    "en": "The signal is that of Eₙ, which holds a result to its own uncertainty: beyond ± 1 "
    "it calls for action.",
}
# For a setting, a sentence for each value, or one for any value that is set. {0} is that value, and a
# dotted name another setting. A setting that is not here is described in the words of its declaration.
_SENTENCES: dict[str, dict[str, str | dict[Any, str]]] = {
    "Results": {
        "scale": {
            "linear": "",
            "log10": "Results are analysed as their logarithms.",
            "db10": "Results are analysed in decibels (10 lg).",
            "db20": "Results are analysed in decibels (20 lg).",
        },
        "determinations": "A test result is the mean of {0} determinations.",
        "late": {"exclude": "Results that came after the deadline are scored, but enter no estimate."},
        "screening.single_results": {
            "discard": "A laboratory with only one result is left out of the estimates."
        },
        "censored": {
            "omit": "A laboratory with a result given as a limit is left out of the estimates.",
            "limit": "A result given as a limit counts as that limit.",
            "half-limit": "A result below a limit counts as half that limit.",
        },
    },
    "Outliers": {
        "screening.cochran": {
            "off": "",
            "once": "Cochran's test is applied once to the laboratories' spreads.",
            "twice": "Cochran's test is applied up to twice to the laboratories' spreads.",
            "repeat": "Cochran's test is applied to the laboratories' spreads until it finds no outlier.",
        },
        "screening.cochran_repeat_above": "With more than {0} laboratories it is repeated.",
        "screening.cochran_min_results": "It needs {0} results from a laboratory.",
        "screening.within_cell": (
            "Where one of {screening.within_cell_min_results} or more results explains a laboratory's "
            "spread, only that result is dropped."
        ),
        "screening.grubbs": {
            "off": "",
            "twice": "Grubbs' test is applied up to twice to their means.",
            "repeat": "Grubbs' test is applied to their means until it finds no outlier.",
            "farther-first": (
                "Grubbs' tests for one and two outliers are applied to their means, the farther end first."
            ),
            "highest-first": (
                "Grubbs' tests for one and two outliers are applied to their means, the highest first."
            ),
        },
        "screening.harmonised": (
            "Cochran's test, then Grubbs' tests for one outlier and for a pair, are applied at 2.5 %, and "
            "again after each removal. Their statistics are percentages. At most 2 laboratories in 9 go."
        ),
        "screening.critical_values": {"cepi-cts": "The critical values are those of the protocol's tables."},
        "screening.stages": "Only the {0} stage is tested.",
        "screening.min_labs": "The tests need {0} laboratories.",
        "screening.remove": {
            True: "An outlier, at the 1 % level, is left out of the estimates. A straggler, at 5 %, stays.",
            False: "The tests only flag: nothing is left out without a decision of the coordinator.",
        },
        "screening.mandel_level": "Mandel's h and k are flagged at a significance level of {0}.",
        "screening.review_levels": "A laboratory that is flagged at {0} levels is reviewed for exclusion.",
    },
    "Assigned value": {
        "assigned.method": {
            "mean": "The assigned value is the mean of the retained results.",
            "median": "The assigned value is the median of the laboratories' means.",
            "algorithm-a": (
                "The assigned value is the robust mean of the laboratories' means, by Algorithm A."
            ),
            "q-hampel": (
                "The assigned value is the robust mean of the laboratories' means, by the Q/Hampel method."
            ),
            "horn": "The assigned value is found from the laboratories' means by Horn's method.",
            "experts": (
                "The assigned value is the consensus of {assigned.experts}, by {assigned.experts_method}. "
                "If σ_pt is a standard deviation of this round's means, only their means enter it."
            ),
            "kernel-mode": "The assigned value is the peak of the kernel density of the laboratories' means.",
            "weighted-mean": "The assigned value is the mean of the results, weighted by uncertainty.",
            "dersimonian-laird": f"{_WITH_TAU} DerSimonian and Laird's method.",
            "mandel-paule": f"{_WITH_TAU} Mandel and Paule's method.",
            "maximum-likelihood": f"{_WITH_TAU} maximum likelihood.",
            "power-moderated": "The assigned value is the power-moderated mean of the results.",
            "pretest": "The assigned value is the mean of the pre-test means that were retained.",
            "given": "The assigned value is given by the provider.",
        },
        "assigned.mean": {"unweighted": "A mean gives each laboratory the same weight."},
        "assigned.median_sd": {
            "qn": "The spread about a median is Qn.",
            "niqr": "The spread about a median is the normalised interquartile range.",
        },
        "assigned.stop": {"three-figures": "Algorithm A ends when three significant figures repeat."},
        "assigned.breakdown": {
            "withhold": "Where a few far results carry the consensus with them, nobody is assessed.",
            "fall-back": "Where a few far results carry the consensus with them, the Q/Hampel "
            "method is used.",
            "accept": "The consensus stands even where a few far results carry it with them.",
        },
        "assigned.bandwidth": "The kernel's bandwidth is {0}.",
        "peers.by": "Laboratories are scored among their peers, by {0}: in the first such group that has "
        "{peers.min_labs} laboratories.",
        "peers.fall_back": {False: "One with no such group is not scored."},
        "assigned.horn_quantile": "Horn's interval uses the {0} quantile.",
    },
    "Scores": {
        "scoring.sd": {
            "robust": "σ_pt is s*, the robust standard deviation of the laboratories' means.",
            "reproducibility": "σ_pt is the reproducibility standard deviation of this round.",
            "means": "σ_pt is the standard deviation of the retained means.",
            "pretest": "σ_pt is the standard deviation of the pre-test means that were retained.",
            "given": "σ_pt is given by the provider.",
            "percent": "σ_pt is {scoring.percent} % of the assigned value.",
            "horwitz": "σ_pt follows from the assigned value by the Horwitz equation.",
            "qn": "σ_pt is Qn, a robust standard deviation of the laboratories' means.",
            "allowable": "σ_pt is the allowable error over {scoring.action}.",
            "history": "σ_pt is the reproducibility that earlier rounds found at this level.",
        },
        "scoring.allowable_percent": "An error of {0} % is allowed.",
        "scoring.allowable_absolute": "An error of {0}, in the unit of the results, is always allowed.",
        "scoring.equivalence": "ζ and Eₙ allow for a laboratory's own share in the assigned value.",
        "scoring.include_tau": "They add the excess spread τ to its own uncertainty.",
        "grades.pass_percent": "A laboratory passes a property when {0} % of its results are acceptable.",
        "grades.missing": {"fail": "A result that is not reported counts as unacceptable."},
        "scoring.sd_floor": "It is at least {0}.",
        "scoring.sd_ceiling": "It is at most {0}.",
        "scoring.verdict": VERDICTS,
        "scoring.inhomogeneity": {
            "widen": "Where the items are not homogeneous, their spread is added to it."
        },
        "scoring.action_inclusive": {
            True: (
                "A score beyond ± {scoring.warning} is a warning, and from ± {scoring.action} it calls "
                "for action."
            ),
            False: (
                "A score beyond ± {scoring.warning} is a warning, and beyond ± {scoring.action} it calls "
                "for action."
            ),
        },
        "scoring.outliers_official": {False: "A laboratory that a test left out is given no score."},
        "scoring.mean": {"retained": "A result that was dropped does not enter the mean that is scored."},
    },
    "Precision": {
        "precision.method": {
            "none": "",
            "one-way": "Repeatability and reproducibility come from a one-way analysis of variance.",
            "staggered": (
                "Precision comes from a staggered design: two results on one day, and one on another."
            ),
            "balanced": (
                "Precision comes from the laboratories' means and standard deviations, equally weighted."
            ),
            "robust": "Repeatability and reproducibility are estimated robustly, by Algorithms S and A.",
            "reml": "Repeatability and reproducibility are estimated by restricted maximum likelihood.",
            "nested": "Precision comes from a nested analysis of variance: laboratories, days and results.",
            "nested-reml": (
                "The variances of laboratories, days and results come from restricted maximum likelihood."
            ),
            "split-level": "Precision comes from each laboratory's results on two similar materials.",
        },
        "precision.horrat": (
            "HorRat is RSD_R over 2 C^(−{precision.horwitz_exponent}) %, for the mass fraction C."
        ),
        "precision.factor": "A limit is {0} times its standard deviation.",
        "precision.floor": {
            True: "Reproducibility is never taken to be better than repeatability.",
            False: "A negative variance between laboratories is left as it is.",
        },
        "precision.anomalies": {
            "merge": "Variances that come out in the wrong order are pooled.",
            "iso-5725-3": "A negative variance between days is taken as zero.",
        },
        "precision.combine": {
            "limits": "The limits are averaged over the levels.",
            "percents": "The limits, as percentages, are averaged over the levels.",
        },
        "precision.statement_min_labs": "Reproducibility is stated only from {0} laboratories on.",
    },
}
# Sentences that say nothing worth reading at the setting's default.
_ONLY_IF_CHANGED = (
    *("determinations", "screening.cochran_min_results", "screening.stages", "screening.min_labs"),
    *("screening.mandel_level", "assigned.horn_quantile", "precision.statement_min_labs"),
)
# These are inside another's sentence, stand beside their figures, or only advise the coordinator.
_ELSEWHERE = (
    *("unit", "methods", "normality.", "design.", "precision.aim_cvr", "precision.max_cvr"),
    "precision.fits_",
    *("screening.within_cell_min_results", "screening.warn_removed_percent", "assigned.experts"),
    *("precision.pairs", "precision.horwitz_exponent"),
    *("peers.min_labs", "peers.entries", "grades."),
    *("scoring.percent", "scoring.mass_fraction", "scoring.warning", "scoring.action"),
)
_FOR_SCORES = ("Assigned value", "Scores")


def described(scheme: Scheme, properties: Collection[str]) -> list[Block]:
    """What holds for all these properties, then what holds for only some."""
    scores = scheme.protocol.gives_scores
    sharing: dict[int, list[str]] = {}
    for name in properties:
        sharing.setdefault(id(scheme.settings_of(name)), []).append(name)
    own = [(names, list(_sentences(scheme.settings_of(names[0]), scores))) for names in sharing.values()]
    # What most properties have is the rule, and the others are exceptions to it.
    alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for names, sentences in own:
        alike.setdefault(tuple(sentences), []).extend(names)
    usual = max(alike, key=lambda each: len(alike[each]), default=tuple(_sentences(scheme.settings, scores)))
    rule = _paragraphs(usual)
    exceptions = [
        (
            ", ".join(names),
            " ".join(words for topic, words in _paragraphs(each, rule).items() if rule.get(topic) != words),
        )
        for each, names in alike.items()
        if each != usual
    ]
    rows = pl.DataFrame(exceptions, ["properties", "words"], orient="row")
    columns = (Col("Except for", "properties", "prose"), Col("Where instead", "words", "prose"))
    return present([Facts(list(rule.items())), table(rows, columns)])


def _paragraphs(sentences: Collection[tuple[str, str]], rule: Collection[str] = ()) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for topic, words in sentences:
        found.setdefault(topic, []).append(words)
    lacking = {topic: f"What is said under “{topic}” does not apply." for topic in rule if topic not in found}
    return {topic: " ".join(words) for topic, words in found.items()} | lacking


def _sentences(settings: Settings, scores: bool) -> Iterator[tuple[str, str]]:
    values, defaults = dict(flat(settings)), dict(flat(Settings()))
    words = {key: shown(key, value) for key, value in values.items()}
    idle = set() if scores else set(_FOR_SCORES)
    idle |= {"Precision"} if settings.precision.method == "none" else set()
    screening = settings.screening
    idle |= (
        {"Outliers"} if screening.cochran == screening.grubbs == "off" and not screening.harmonised else set()
    )
    skipped = {key for key in _ONLY_IF_CHANGED if values[key] == defaults[key]}
    skipped |= set() if settings.precision.method == "staggered" else {"precision.anomalies"}
    skipped |= {"screening.remove"} if screening.harmonised and screening.remove else set()
    skipped |= set() if settings.gives_grades else {"grades.pass_percent", "grades.missing"}
    skipped |= {"scoring.action_inclusive"} if settings.scoring.verdict == "allowable" else set()
    for topic, phrases in _SENTENCES.items():
        for key, phrase in phrases.items():
            value = values.get(key)
            if topic in idle or key in skipped or value is None:
                continue
            sentence = phrase if value else ""
            if isinstance(phrase, dict):
                sentence = phrase.get(value, "" if value == defaults[key] else _declared(key))
            if isinstance(sentence, str) and sentence:
                yield topic, _filled(sentence, words[key], words)
    told = {key for phrases in _SENTENCES.values() for key in phrases}
    for key, value in values.items():
        if key not in told and not key.startswith(_ELSEWHERE) and value != defaults[key]:
            yield "Also", _filled(_declared(key), words[key], words)


def _filled(sentence: str, own: str, words: dict[str, str]) -> str:
    return re.sub(r"\{(0|[a-z_.]+)\}", lambda name: words.get(name[1], own), _subscripted(sentence))


def _subscripted(sentence: str) -> str:
    return sentence.replace("σ_pt", symbols("σ_pt")).replace("RSD_R", symbols("RSD_R"))


@cache
def _declared(key: str) -> str:
    kind = inspect.type_info(Settings)
    for name in key.split("."):
        kind = kind.type if isinstance(kind, inspect.Metadata) else kind
        kind = next(field.type for field in getattr(kind, "fields", ()) if field.name == name)
    about = (getattr(kind, "extra_json_schema", None) or {}).get("description", key)
    return f"{about.partition('. ')[0].rstrip('.').replace('`', '').replace('sd_pt', 'σ_pt')}: {{0}}."


def flat(settings: Settings) -> Iterator[tuple[str, Any]]:
    """Each setting of the method under its dotted key."""
    for name in Settings.__struct_fields__:
        value = getattr(settings, name)
        if isinstance(value, msgspec.Struct):
            yield from ((f"{name}.{key}", each) for key, each in msgspec.structs.asdict(value).items())
        else:
            yield name, value


def shown(key: str, value: Any) -> str:
    """A setting's value. Who the experts are is not for participants."""
    if key == "assigned.experts":
        return counted(len(value), "expert laboratory", "expert laboratories")
    if isinstance(value, tuple):
        return ", ".join(shown(key, each) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    own = {"assigned.experts_method": wording.ASSIGNED, "screening.stages": wording.STAGES}.get(key, {})
    return plain(value) if isinstance(value, float) else own.get(value, str(value))

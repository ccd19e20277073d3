"""Labels and headings that name a statistic, not a laboratory or a property."""

import re
from functools import lru_cache
from typing import Literal

from ilc_ops.intake.notation.words import field_of, listed, plain

# A label is a statistic when it has one of the first two kinds of word, and no word outside the three.
STATISTICS = listed(
    """mean, means, average, avg, xbar, median, stdev, stddev, deviation, dev, variance, total, sum, count,
    repeatability, reproducibility, minimum, maximum, range, summary, statistics, assigned, target, consensus,
    uncertainty, variation, mittelwert, gesamtmittelwert, mittel, durchschnitt, standardabweichung, stabw,
    stdabw, summe, gesamt, anzahl, sollwert, spannweite, moyenne, mediane, ecart, somme, etendue, media,
    promedio, mediana, desviacion, suma, prumer, odchylka, celkem, soucet, pocet, certified, score"""
)
SHORT_STATISTICS = listed("sd, std, cv, rsd, vk, mw, min, max, sr, sx, n, s, r")
STATISTIC_FILLERS = listed(
    """lab, labs, laboratory, laboratories, material, mat, grand, general, overall, all, of, the, standard,
    stnd, st, robust, value, values, results, ratio, limit, relative, rel, x, bar, cell, arithmetic, pooled,
    coefficient, type, generale, estandar, tipica, smerodatna, celkovy, aritmeticky, calculation, z,
    samples, result, replicates"""
)
_MOMENTS = {"mean", "average", "median", "sd", "stdev", "dev", "mittelwert", "moyenne", "promedio", "prumer"}


@lru_cache(maxsize=65536)
def statistic(label: str) -> Literal["plainly", "perhaps"] | None:
    """Whether a row's label names a statistic. `SD` and `Max` may also be a laboratory's code."""
    words = set(plain(re.sub(r"\(.*?\)|\[.*?\]", "", label)).split())
    if "value" in words and field_of(label) == "aside":
        return "plainly"
    if words <= STATISTICS | SHORT_STATISTICS | STATISTIC_FILLERS:
        if words & STATISTICS:
            return "plainly"
        if words & SHORT_STATISTICS:
            return "perhaps"
    return None


def is_moment(label: str) -> bool:
    """Whether a label is a mean, median or SD, which unlike Total or Max is never a name."""
    return field_of(label) in ("mean", "sd") or bool(
        statistic(label) and _MOMENTS & set(plain(label).split())
    )


@lru_cache(maxsize=65536)
def mentions_statistic(label: str) -> bool:
    """Whether a longer label, such as `Mean of laboratory 3`, starts or ends with a mean or SD."""
    words = [word for word in plain(label).split() if not word.isdigit()]
    # SD-01 is a code.
    return words != ["sd"] and len(plain(label).split()) > 1 and bool(_MOMENTS & {*words[:1], *words[-1:]})

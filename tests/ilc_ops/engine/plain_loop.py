"""The protocols one measurand at a time, in plain Python: an oracle that shares no code with the engine.

A measurand is {laboratory: [results]}. Only the two-outlier table is borrowed, and it has its own test.
"""

import csv
import math
from collections import Counter
from functools import cache
from pathlib import Path
from statistics import fmean, median

from scipy import stats

TABLE = Path(__file__).parents[3] / "ilc_ops" / "stats" / "tables" / "grubbs_two.csv"
TWO_OUTLIERS = {int(row["p"]): float(row["0.01"]) for row in csv.DictReader(TABLE.read_text().split())}


def squares(values):
    centre = fmean(values)
    return sum((value - centre) ** 2 for value in values)


def variance(values):
    return squares(values) / (len(values) - 1)


def usual(counts):
    frequency = Counter(counts)
    return min(frequency, key=lambda count: (-frequency[count], count))


@cache
def cochran_limit(p, n):
    return 1 / (1 + (p - 1) / stats.f.isf(0.01 / p, n - 1, (p - 1) * (n - 1)))


@cache
def grubbs_limit(p):
    t = stats.t.isf(0.01 / (2 * p), p - 2)
    return (p - 1) * t / math.sqrt(p * (p - 2 + t * t))


def is_outlier(value, values):
    if len(values) < 3 or not squares(values):
        return False
    return abs(value - fmean(values)) / math.sqrt(variance(values)) > grubbs_limit(len(values))


def farthest(values):
    centre = fmean(values)
    return max(values, key=lambda value: abs(value - centre))


def cochran(cells, times=math.inf, fewest=2, within=False):
    cells = dict(cells)
    while times > 0:
        spread = {lab: variance(values) for lab, values in cells.items() if len(values) > 1}
        if len(spread) < 3:
            break
        n, lab = usual(len(cells[lab]) for lab in spread), max(spread, key=spread.get)
        if n < fewest or spread[lab] / sum(spread.values()) <= cochran_limit(len(spread), n):
            break
        wild = farthest(cells[lab])
        if within and len(cells[lab]) >= 4 and is_outlier(wild, cells[lab]):
            cells[lab] = [value for value in cells[lab] if value != wild]
        else:
            del cells[lab]
        times -= 1
    return cells


def means(cells):
    return {lab: fmean(values) for lab, values in cells.items()}


def without(cells, labs):
    return {lab: values for lab, values in cells.items() if lab not in labs}


def grubbs(cells, times=math.inf):
    while times > 0:
        values = means(cells)
        wild = farthest(list(values.values()))
        if not is_outlier(wild, list(values.values())):
            break
        cells, times = {lab: cells[lab] for lab in cells if values[lab] != wild}, times - 1
    return cells


def at_end(points, side, count):
    """The laboratories of the `count` extreme (value, laboratory) points, if they are outlying."""
    points = sorted(points, reverse=side == "high")
    values = [value for value, _ in points]
    if count == 1:
        outlying = is_outlier(values[0], values)
    else:
        outlying = len(values) >= 4 and squares(values[2:]) / squares(values) < TWO_OUTLIERS[len(values)]
    return {lab for _, lab in points[:count]} if outlying else set()


def lab_means(cells):
    return [(mean, lab) for lab, mean in means(cells).items()]


def daily_means(cells):
    return [(mean, lab) for lab, (a, b, c) in cells.items() for mean in ((a + b) / 2, c)]


def farther_first(cells):
    values = list(means(cells).values())
    first, second = ("high", "low") if farthest(values) == max(values) else ("low", "high")
    if gone := at_end(lab_means(cells), first, 1):
        cells = without(cells, gone)
        return without(cells, at_end(lab_means(cells), second, 1))
    return without(cells, at_end(lab_means(cells), "high", 2) | at_end(lab_means(cells), "low", 2))


def highest_first(cells, points):
    for count in (1, 2):
        before = len(cells)
        for side in ("high", "low"):
            cells = without(cells, at_end(points(cells), side, count))
        if len(cells) < before:
            break
    return cells


def algorithm_a(values):
    x = median(values)
    s = 1.483 * median(abs(value - x) for value in values)
    while True:
        clipped = [min(max(value, x - 1.5 * s), x + 1.5 * s) for value in values]
        new_x, new_s = fmean(clipped), 1.134 * math.sqrt(variance(clipped))
        if max(abs(new_x - x), abs(new_s - s)) < 1e-12 * s:
            return new_x, new_s
        x, s = new_x, new_s


def one_way(groups):
    """The general mean, s_r² and s_L², the last of which may be negative."""
    groups = list(groups)
    p, total = len(groups), sum(map(len, groups))
    mean = sum(map(sum, groups)) / total
    within = sum(map(squares, groups)) / (total - p)
    between = sum(len(group) * (fmean(group) - mean) ** 2 for group in groups) / (p - 1)
    size = (total - sum(len(group) ** 2 for group in groups) / total) / (p - 1)
    return mean, within, (between - within) / size


def reproducibility(cells):
    mean, within, between = one_way(cells.values())
    return mean, math.sqrt(within + max(between, 0))


def staggered(cells):
    p, rows = len(cells), list(cells.values())
    residual = sum((a - b) ** 2 for a, b, _ in rows) / (2 * p)
    day = 2 / 3 * sum(((a + b) / 2 - c) ** 2 for a, b, c in rows) / p
    lab = 3 * variance([fmean(row) for row in rows]) / 3 - 5 / 12 * day + residual / 12
    everything = [value for row in rows for value in row]
    if day > residual and lab > 0:
        return fmean(everything), math.sqrt(residual + 3 / 4 * (day - residual) + lab)
    if day > residual or lab > 0:
        groups = rows if lab > 0 else [part for row in rows for part in (row[:2], row[2:])]
        _, within, between = one_way(groups)
        if between > 0:
            return fmean(everything), math.sqrt(within + between)
    return fmean(everything), math.sqrt(variance(everything))


def balanced(cells):
    counts, values = [len(each) for each in cells.values()], list(means(cells).values())
    n = usual(counts)
    if max(counts) - min(counts) > 2 or sum(count < n for count in counts) > 2:
        return fmean(values), reproducibility(cells)[1]
    pooled = fmean(variance(each) for each in cells.values() if len(each) > 1)
    return fmean(values), math.sqrt(max(variance(values) + pooled * (n - 1) / n, pooled))


def target(protocol, cells, pretest):
    """The assigned value and sd_pt."""
    if protocol == "szk":
        return algorithm_a(list(means(grubbs(cochran(cells, fewest=3, within=True))).values()))
    if protocol == "lne":
        return reproducibility(grubbs(cochran(cells, within=True)))
    if protocol == "iso-13528":
        return algorithm_a(list(means(cells).values()))
    if protocol == "iso-5725-2":
        return reproducibility(farther_first(cochran(cells)))
    if protocol in ("tappi-t1200", "astm-e691"):
        return balanced(cells)
    if protocol == "cepi-cts":
        values = list(means(grubbs(cochran(pretest, 2), 2) if len(pretest) >= 10 else pretest).values())
        return fmean(values), math.sqrt(variance(values))
    assert protocol == "cen-tr-10345"
    cells = {lab: values for lab, values in cells.items() if len(values) == 3}
    left = cochran({lab: values[:2] for lab, values in cells.items()}, math.inf if len(cells) > 15 else 1)
    return staggered(highest_first(highest_first({lab: cells[lab] for lab in left}, daily_means), lab_means))


def z_scores(results, protocol):
    """{(round, property, level, laboratory): z} for the main stage."""
    measurands = {}
    for row in results.iter_rows(named=True):
        stages = measurands.setdefault(
            (row["round"], row["property"], row["level"]), {"main": {}, "pretest": {}}
        )
        stages[row.get("stage", "main")].setdefault(row["lab"], []).append(row["value"])
    scores = {}
    for measurand, stages in measurands.items():
        x, sd = target(protocol, stages["main"], stages["pretest"])
        scores |= {(*measurand, lab): (mean - x) / sd for lab, mean in means(stages["main"]).items()}
    return scores

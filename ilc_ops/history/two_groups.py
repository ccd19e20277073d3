"""Measurands whose laboratories fall into two groups, so that no one consensus describes them."""

import numpy as np
import polars as pl

from ilc_ops.model import findings
from ilc_ops.model.findings import figure
from ilc_ops.stats.groups import Floats, Groups, Ints

_MIN_LABS, _MIN_GROUP, _MIN_SHARE = 10, 3, 0.15
_MIN_RATIO = 3.3  # A flat distribution, which has no groups, gives 3.


def critical_ratio(count: Ints) -> Floats:
    """What `best_splits` exceeds in about one normal sample in a thousand: a curve fitted to simulations."""
    return np.maximum(np.exp(0.56 + 5 / np.sqrt(count) + 100 / count**2), _MIN_RATIO)


def best_splits(rows: Floats) -> dict[str, Floats]:
    """Engelman and Hartigan's test on each sorted row: the largest `ratio` of squares between to within."""
    size = rows.shape[1]
    # Outliers go first: a few of them would hide two groups, or pass for one.
    low, high = rows[:, size // 10, None], rows[:, -1 - size // 10, None]
    kept = (rows >= low - 0.75 * (high - low)) & (rows <= high + 0.75 * (high - low))
    count = kept.sum(axis=1, keepdims=True)
    centred = (rows - low) * kept
    centre = centred.sum(axis=1, keepdims=True) / count
    centred = (centred - centre) * kept
    below, total = np.cumsum(kept, axis=1)[:, :-1], np.cumsum(centred, axis=1)[:, :-1]
    steps = np.diff(rows, axis=1)
    large = np.minimum(below, count - below) >= np.maximum(_MIN_GROUP, _MIN_SHARE * count)
    with np.errstate(divide="ignore", invalid="ignore"):
        between = np.where(large, total**2 * count / (below * (count - below)), 0)
        split = (np.arange(len(rows)), between.argmax(axis=1))
        within = np.maximum((centred**2).sum(axis=1) - between[split], 0)
        # Neighbouring steps of a coarse reading are not groups.
        apart = steps[split] > 1.5 * np.where(steps > 0, steps, np.inf).min(axis=1)
        lower, upper, origin = below[split], count[:, 0] - below[split], (low + centre)[:, 0]
        return {
            "ratio": np.where(apart, between[split] / within, 0),
            "lower": lower,
            "upper": upper,
            "lower_mean": origin + total[split] / lower,
            "upper_mean": origin - total[split] / upper,
        }


def two_groups(cells: pl.DataFrame, samples: pl.DataFrame, groups: Groups) -> pl.DataFrame:
    """A finding for each of `samples` whose means, the `groups` of `cells`, split in two."""
    means, found = cells["mean"].to_numpy(), []
    for ids, positions in groups.blocks():
        if positions.shape[1] >= _MIN_LABS:
            splits = best_splits(np.sort(means[positions]))
            split = splits["ratio"] > critical_ratio((splits["lower"] + splits["upper"]).astype(np.int64))
            found.append(pl.DataFrame({"sample": ids, **splits}).filter(split))
    if not found:
        return findings.gather([])
    rows = pl.concat(found).sort("sample")
    message = pl.format(
        "The {}-stage results fall into two groups: {} laboratories near {} and {} near {}. Look for a "
        "difference of method or material before relying on a consensus.",
        "stage",
        "lower",
        figure("lower_mean", 5),
        "upper",
        figure("upper_mean", 5),
    )
    return findings.for_rows(samples[rows["sample"]].hstack(rows), "warning", "two-groups", message)

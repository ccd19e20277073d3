"""The round as a whole: `round_summaries` and `histograms` (CEPI-CTS, section 2)."""

import numpy as np
import polars as pl

from ilc_ops.engine.labs import Labs
from ilc_ops.model import keys
from ilc_ops.settings.rounds import natural
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges
from ilc_ops.step import Tables

_FEW_CLIENTS, _MANY_CLIENTS = 10, 50


def summarise(tables: Tables, scheme: Scheme) -> Tables:
    labs, signal = Labs(tables["lab_stats"], scheme), tables["scores"]["signal"]
    means = frames.floats(tables["scores"]["mean"])
    clients = labs.main & ~np.isnan(means) & ~labs.excluded_by("decision")
    groups = labs.among(clients)
    mean, sd_total = groups.spread(means[clients])
    added = labs.retained & ~labs.main & labs.measurands.each(groups.sizes < _FEW_CLIENTS)
    added &= labs.flag(lambda s: s.assigned.method == "pretest")
    scored = labs.measurands.tally(frames.present(signal)) > 0
    following = _next_level(labs.keys)
    summaries = frames.table(
        labs.keys,
        labs=groups.sizes,
        mean=mean,
        sd_within=labs.sd_within(clients, "sd"),
        sd_total=sd_total,
        outside_action=frames.only(labs.measurands.tally(clients & frames.flags(signal == "action")), scored),
        includes_pretest=labs.measurands.tally(added) > 0,
        next_level=labs.keys["level"].gather(frames.only(following, following >= 0)),
        next_level_correlation=_correlation(labs, clients, means, following),
    )
    shown = clients | added
    classes = np.where(groups.sizes > _MANY_CLIENTS, 13, 9)
    return {
        "round_summaries": summaries,
        "histograms": _histograms(labs, labs.among(shown), means[shown], classes),
    }


def _histograms(labs: Labs, groups: Groups, means: Floats, classes: Ints) -> pl.DataFrame:
    low, high = groups.min(means), groups.max(means)
    classes = np.where(high - low > labs.noise, classes, groups.sizes > 0)
    width, bins = (high - low) / classes, Groups(classes)
    # A mean on a boundary belongs to the class above, whatever binary rounding made of it.
    place = np.floor(np.nan_to_num((means - groups.each(low)) / groups.each(width)) + 1e-9).astype(np.int64)
    slots = groups.each(bins.starts) + np.minimum(place, groups.each(classes - 1))
    number = np.arange(bins.length) - bins.each(bins.starts)
    edges = bins.each(low) + np.stack([number, number + 1]) * bins.each(width)
    return frames.table(
        labs.keys[bins.index],
        **{"class": number + 1},
        low=edges[0],
        high=np.where(number + 1 == bins.each(classes), bins.each(high), edges[1]),
        labs=np.bincount(slots, minlength=bins.length),
    )


def _next_level(measurands: pl.DataFrame) -> Ints:
    """The row of the property's next level by name, or −1."""
    names = sorted(measurands["level"].unique(), key=natural)
    ordered = measurands.with_row_index("row").sort(*keys.PROPERTY, pl.col("level").cast(pl.Enum(names)))
    rows, following = frames.wholes(ordered["row"]), np.full(measurands.height, -1)
    following[rows[:-1]] = np.where(frames.changes(ordered.select(keys.PROPERTY))[1:], -1, rows[1:])
    return following


def _correlation(labs: Labs, cells: Bools, means: Floats, following: Ints) -> Floats:
    """Pearson's r between the means at a level and at the next, over laboratories that have both."""
    groups, means = labs.among(cells), means[cells]
    names = labs.frame["lab"].filter(cells)
    lab = frames.wholes(names.cast(pl.Enum(names.unique().sort())).to_physical())
    key = (groups.index << 32) + lab
    order = np.argsort(key, kind="stable")
    own = ranges(groups.starts, np.where(following >= 0, groups.ends, groups.starts))
    wanted = (following[groups.index[own]] << 32) + lab[own]
    partner = order[np.minimum(np.searchsorted(key[order], wanted), len(key) - 1)]
    found = key[partner] == wanted
    pairs = Groups(np.bincount(groups.index[own[found]], minlength=groups.count))
    x, y = means[own[found]], means[partner[found]]
    (x_mean, x_sd), (y_mean, y_sd) = pairs.spread(x), pairs.spread(y)
    covariance = pairs.sum((x - pairs.each(x_mean)) * (y - pairs.each(y_mean))) / (pairs.sizes - 1)
    varied = (pairs.sizes >= 3) & (x_sd > labs.noise) & (y_sd > labs.noise[following])
    return np.where(varied, np.clip(covariance / (x_sd * y_sd), -1, 1), np.nan)

"""The round as a whole: `round_summaries` and `histograms` (CEPI-CTS, section 2)."""

import polars as pl

from ilc_ops.engine.labs import FROM_PRETEST, MAIN, RETAINED, Reason, by_measurand, excluded_by, with_noise
from ilc_ops.engine.review.histograms import histograms
from ilc_ops.model import keys
from ilc_ops.model.names import natural
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, moments
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

_FEW_CLIENTS = 10
_MEAN, _P = pl.col("mean"), pl.col("labs")
_CLIENT = MAIN & _MEAN.is_not_null() & ~excluded_by(Reason.DECISION)
_ADDED = FROM_PRETEST & (_P < _FEW_CLIENTS) & RETAINED & ~MAIN


def summarise(tables: Tables, scheme: Scheme) -> Tables:
    cells, signal = with_noise(by_measurand(tables["lab_stats"], scheme)), pl.col("signal")
    cells = cells.with_rows(*tables["scores"]["mean", "signal"])
    clients = cells.where(_CLIENT)
    rows = clients.agg(
        labs=pl.len(),
        mean=moments.mean(_MEAN),
        sd_within=moments.root_mean_square(pl.col("sd")),
        sd_total=moments.sd(_MEAN),
    )
    cells = cells.with_heads(rows)
    following = _next_level(rows)
    rows = rows.with_columns(
        outside_action=pl.when(cells.count(signal.is_not_null()) > 0).then(
            cells.count(MAIN, ~excluded_by(Reason.DECISION), signal == "action")
        ),
        includes_pretest=cells.count(_ADDED) > 0,
        next_level=rows["level"].gather(following),
        next_level_correlation=_correlation(clients, following),
    )
    columns = ("labs", "mean", "sd_within", "sd_total", "outside_action", "includes_pretest", "next_level")
    return {
        "round_summaries": frames.finished(rows, *keys.MEASURAND, *columns, "next_level_correlation"),
        "histograms": histograms(cells.where(_CLIENT | _ADDED)),
    }


def _next_level(measurands: pl.DataFrame) -> pl.Series:
    """The row of the property's next level by name."""
    by_name = pl.col("level").cast(pl.Enum(sorted(measurands["level"].unique(), key=natural)))
    ordered = measurands.select(keys.MEASURAND).with_row_index("row").sort(*keys.PROPERTY, by_name)
    same = (pl.col(name) == pl.col(name).shift(-1) for name in keys.PROPERTY)
    return ordered.select(pl.when(same).then(pl.col("row").shift(-1)).sort_by("row")).to_series()


def _correlation(cells: Grouped, following: pl.Series) -> pl.Series:
    """Pearson's r between the means at a level and at the next, over laboratories that have both."""
    cells = cells.define(following=following, next_noise=pl.col("noise").gather(following))
    labs = pl.Enum(cells.table["lab"].unique())
    lab = pl.col("lab").cast(labs).to_physical()
    # One whole number joins several times faster than a pair.
    key = {name: pl.col(name).cast(pl.Int64) * len(labs.categories) + lab for name in ("group", "following")}
    own = cells.rows("group", key=key["following"], own_key=key["group"], x="mean")
    pairs = own.join(own.select(key="own_key", y="x"), "key", maintain_order="left")
    x, y = pl.col("x") - pl.col("x").first(), pl.col("y") - pl.col("y").first()
    products = ((x - x.mean()) * (y - y.mean())).sum()
    sums = Grouped.under(cells.heads, pairs, pairs["group"])
    sums = sums.describe(p=pl.len(), x=x.std(), y=y.std(), xy=products)
    p, sd_x, sd_y = pl.col("p"), pl.col("x"), pl.col("y")
    varied = (p >= 3) & (sd_x > pl.col("noise")) & (sd_y > pl.col("next_noise"))
    return sums.head(pl.when(varied).then((pl.col("xy") / (p - 1) / (sd_x * sd_y)).clip(-1, 1)))

"""What would explain a result that is far out: two samples swapped, a copied value, or a power of ten."""

import math

import numpy as np
import polars as pl
from scipy.special import chdtr

from ilc_ops.model import findings, keys
from ilc_ops.model.findings import figure
from ilc_ops.stats import scales

_FAR = 3.0  # In spreads from the centre, as are the next three.
_SUSPECT = 2.0
_FITS = 4.0
_BEYOND_DOUBT = 15.0
_SWAP_GAIN = 16.0  # The fall in the pair's Σz² that an exchange must bring.
_POWERS = (-6, -3, -2, -1, 1, 2, 3, 6)
_IMPLAUSIBLE = 0.001


def blunders(cells: pl.DataFrame, samples: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """At most one finding for each cell. `cells` point at their row of `samples` with `sample`."""
    run = pl.struct("round", "property").rle_id().cast(pl.Int64)
    yardsticks = samples.select(
        "centre", "spread", "decade", "sd_within", run=2 * run + (pl.col("stage") == keys.MAIN)
    )
    cells = (
        cells.hstack(yardsticks[cells["sample"]]).with_row_index("cell").with_columns(z=_z(pl.col("mean")))
    )
    far = cells.filter(pl.col("z").abs() > _FAR)
    if far.is_empty():
        return findings.gather([])
    pairs = _pairs(far, cells)
    explanations = [
        ("swap", _swaps(pairs)),
        ("copy", _copies(pairs)),
        ("factor", _whole_factors(far)),
        ("factor", _single_factors(far, results)),
    ]
    explained = pl.concat(
        [rows.with_columns(code=pl.lit(f"blunder-{code}")) for code, rows in explanations], how="diagonal"
    )
    first = explained.unique("cell", keep="first").sort("cell")
    rows = cells.select(keys.CELL)[first["cell"]].hstack(first)
    stage = pl.when(pl.col("stage") == keys.PRETEST).then(pl.lit("In the pre-test: ")).otherwise(pl.lit(""))
    message = pl.concat_str(stage, "message", pl.lit(" Nothing has been changed."))
    return findings.for_rows(rows, "warning", "blunder", message).with_columns(rows["code"])


def _z(mean: pl.Expr, suffix: str = "") -> pl.Expr:
    return (mean - pl.col(f"centre{suffix}")) / pl.col(f"spread{suffix}")


def _pairs(far: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Each far cell beside each of its laboratory's other levels of the property."""
    # Whole numbers join several times faster than the names that they stand for.
    labs = cells["lab"].unique()
    owner = pl.col("run") * len(labs) + pl.col("lab").cast(pl.Enum(labs)).to_physical()
    columns = cells.select("cell", "level", "n", "mean", "sd", "z", "centre", "spread", owner=owner)
    pairs = columns[far["cell"]]
    pairs = pairs.join(
        columns.filter(pl.col("owner").is_in(pairs["owner"].implode())), "owner", suffix="_other"
    )
    return pairs.filter(pl.col("cell") != pl.col("cell_other"))


def _swaps(pairs: pl.DataFrame) -> pl.DataFrame:
    there, here = _z(pl.col("mean"), "_other"), _z(pl.col("mean_other"))
    misfit = there**2 + here**2
    swapped = pairs.filter(
        pl.col("z_other").abs() > _SUSPECT,
        pl.max_horizontal(there.abs(), here.abs()) <= _FITS,
        pl.col("z") ** 2 + pl.col("z_other") ** 2 - misfit >= _SWAP_GAIN,
    ).with_columns(misfit=misfit)
    both = pl.concat(
        swapped.select("misfit", cell=f"cell{one}", level=f"level{one}", partner=f"level{other}")
        for one, other in (("", "_other"), ("_other", ""))
    )
    message = pl.format(
        "Samples {} and {} may have been swapped: each result is out where it stands and fits the other.",
        "level",
        "partner",
    )
    return both.sort("misfit", "partner").select("cell", message=message)


def _copies(pairs: pl.DataFrame) -> pl.DataFrame:
    def same(name: str) -> pl.Expr:
        return pl.col(name).is_close(pl.col(f"{name}_other"), rel_tol=1e-9).fill_null(True)

    copied = pairs.filter(same("mean"), same("sd"), pl.col("z_other").abs() <= _FAR)
    message = pl.format(
        "The result for {} may have been copied from {}: the two are the same, and it fits only there.",
        "level",
        "level_other",
    )
    return copied.sort("level_other").select("cell", message=message)


def _power(value: pl.Expr) -> pl.Expr:
    """The power of ten that would bring a value on the analysis scale nearest to the centre."""
    linear = (value / pl.col("centre")).log10()
    logged = (value - pl.col("centre")) / pl.col("decade")
    return pl.when(scales.LINEAR).then(linear).otherwise(logged).round()


def _undone(value: pl.Expr) -> pl.Expr:
    logged = value - pl.col("power") * pl.col("decade")
    return pl.when(scales.LINEAR).then(value / 10 ** pl.col("power")).otherwise(logged)


def _explains(value: pl.Expr, z_after: pl.Expr) -> pl.Expr:
    """Whether a slip of that power makes the value likelier than an outlier of no particular cause does.

    Such an outlier is given the density 1.5 / z² beyond ±3.
    """
    stretch = pl.when(scales.LINEAR).then(10 ** pl.col("power")).otherwise(1)
    density = (-(z_after**2) / 2).exp() / math.sqrt(2 * math.pi) / stretch
    known = pl.col("power").is_in([float(power) for power in _POWERS])
    return known & (z_after.abs() <= _FITS) & (density > _FAR / 2 / _z(value) ** 2)


def _slip() -> pl.Expr:
    times = (10 ** pl.col("power").abs()).round().cast(pl.Int64)
    side = pl.when(pl.col("power") > 0).then(pl.lit("high")).otherwise(pl.lit("low"))
    cause = pl.when(times < 1000).then(pl.lit("decimal point and any dilution")).otherwise(pl.lit("unit"))
    return pl.format("may be a factor of {} too {}: check the {}.", times, side, cause)


def _whole_factors(far: pl.DataFrame) -> pl.DataFrame:
    mean = pl.col("mean")
    rows = far.with_columns(power=_power(mean)).filter(_explains(mean, _z(_undone(mean))))
    # Where results spread widely, any low outlier lies near a tenth of the centre. But a slip also scales
    # the replicates' spread, so it is ruled out when that spread is usual as it stands and not once undone.
    freedom = rows["n"].to_numpy() - 1
    squares = freedom * (rows["sd"] / rows["sd_within"]).to_numpy() ** 2
    as_given, undone = (
        np.abs(chdtr(freedom, each) - 0.5) < 0.5 - _IMPLAUSIBLE
        for each in (squares, squares / 100.0 ** rows["power"].to_numpy())
    )
    ruled_out = pl.Series(as_given & ~undone) & scales.LINEAR & (pl.col("z").abs() < _BEYOND_DOUBT)
    return rows.filter(~ruled_out).select("cell", message=pl.format("The result {}", _slip()))


def _single_factors(far: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """One replicate with the slip, the others sound."""
    # Such a cell's standard deviation is about √n times its error. Few are, so few results are looked up.
    error = (pl.col("mean") - pl.col("centre")).abs()
    alone = pl.col("centre") + pl.col("n") * (pl.col("mean") - pl.col("centre"))
    remote = _power(alone).ne(0)
    suspects = far.filter(pl.col("sd") > error * pl.col("n").sqrt() / 3, remote).drop("method")
    if suspects.is_empty():
        return suspects.select("cell", message=pl.lit(""))
    rows = results.select(*keys.CELL, "value", "source_file", "source_row")
    rows = rows.filter(pl.col("property").is_in(suspects["property"].implode())).join(suspects, keys.CELL)
    rows = rows.with_columns(one=scales.to_scale(pl.col("value")))
    one = pl.col("one")
    mended = pl.col("mean") + (_undone(one) - one) / pl.col("n")
    slipped = rows.with_columns(power=_power(one)).filter(
        _explains(one, _z(_undone(one))), _z(mended).abs() <= _FAR
    )
    message = pl.format("One replicate, {}, {}", figure("value", 10), _slip())
    return slipped.sort("cell", "value").select("cell", "source_file", "source_row", message=message)

"""Critical values for any number of laboratories p and of results n. NaN where a test does not exist."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ilc_ops.stats.groups import Floats, Ints

_FEW = 64  # Fewer values are worked out sooner than sorted.


@cache
def simulated(name: str) -> dict[str, Floats]:
    """The columns of a table that `scripts/simulate_tables.py` made, or that CEPI-CTS prints."""
    header, *lines = (Path(__file__).parent / "tables" / f"{name}.csv").read_text().split()
    rows = np.array([line.split(",") for line in lines], dtype=np.float64)
    return dict(zip(header.split(","), rows.T, strict=True))


def cochran(p: Ints, n: Ints, alpha: float) -> Floats:
    """Cochran's C (ISO 5725-2, 8.3.4): the share of one variance at the upper α/p point."""
    return once_each(lambda p, n: _variance_share(p, n, alpha / p), p, n)


def grubbs(p: Ints, alpha: float) -> Floats:
    """Grubbs' G for one outlier at either end (ISO 5725-2, 8.3.5)."""
    return once_each(lambda p: _deviation(p, alpha / (2 * p)), p)


def grubbs_two(p: Ints, alpha: float) -> Floats:
    """Grubbs' ratio for two outliers at one end: its α/2 quantile, for α of 0.05 or 0.01."""
    return pair_ratio(p, "grubbs_two", str(alpha))


def pair_ratio(p: Ints, name: str, column: str) -> Floats:
    """From a simulated table of the sum of squares without two values, over that of all p."""
    table = simulated(name)
    # −(p − 3) ln(ratio) is close to linear in ln p, so it interpolates well and extends beyond the table.
    x, y = np.log(table["p"]), -(table["p"] - 3) * np.log(table[column])
    at = np.log(np.maximum(p, 4))
    beyond = np.maximum(at - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
    return np.where(p >= 4, np.exp(-(np.interp(at, x, y) + beyond) / np.maximum(p - 3, 1)), np.nan)


def cepi_cochran(p: Ints, n: Ints) -> Floats:
    """Table 1 of CEPI-CTS, at 1 %. It is interpolated, and up to 0.0013 from the true values."""
    table, counts = simulated("cepi_cochran"), (5, 10, 20)
    columns = [np.interp(p, table["p"], table[str(count)], np.nan, np.nan) for count in counts]
    return np.select([n == count for count in counts], columns, np.nan)


def cepi_grubbs(_: Ints, n: Ints) -> Floats:
    """Its Table 2, at 1 %, for n values."""
    table = simulated("cepi_grubbs")
    return np.interp(n, table["p"], table["g"], np.nan, np.nan)


def mandel_h(p: Ints, alpha: float | Floats) -> Floats:
    """Mandel's h, two-sided (ISO 5725-2, 8.3.2; T 1200, 9.6)."""
    return once_each(_deviation, p, alpha / 2)


def mandel_k(p: Ints, n: Ints, alpha: float | Floats) -> Floats:
    """Mandel's k, one-sided (ISO 5725-2, 8.3.2; T 1200, 9.6)."""
    return np.sqrt(p * once_each(_variance_share, p, n, alpha))


def horn_t(p: Ints, quantile: Floats) -> Floats:
    """Horn's t_L, the 0.95 or 0.975 quantile, for 4 to 20 laboratories (SZK, eq. 25)."""
    table = simulated("horn")
    at_95, at_975 = (np.interp(p, table["p"], table[name], np.nan, np.nan) for name in ("0.95", "0.975"))
    return np.where(quantile == 0.95, at_95, at_975)


def _deviation(p: Ints, tail: float | Floats) -> Floats:
    t = -special.stdtrit(p - 2, tail)
    deviation: Floats = (p - 1) * t / np.sqrt(p * (p - 2 + t**2))
    return deviation


def _variance_share(p: Ints, n: Ints, tail: float | Floats) -> Floats:
    # 1 / (1 + (p − 1)/F) is a beta variable, whose far tail SciPy inverts without loss.
    return np.where((p > 1) & (n > 1), special.betainccinv((n - 1) / 2, (p - 1) * (n - 1) / 2, tail), np.nan)


def once_each(value: Callable[..., Floats], *arguments: NDArray[Any] | float) -> Floats:
    """A costly function, worked out once for each distinct set of arguments."""
    columns = np.broadcast_arrays(*arguments)
    if len(columns[0]) <= _FEW:
        return value(*columns)
    code = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if (column != column[:1]).any():
            code = code * len(code) + np.unique(column, return_inverse=True)[1]
    _, first, inverse = np.unique(code, return_index=True, return_inverse=True)
    return value(*(column[first] for column in columns))[inverse]

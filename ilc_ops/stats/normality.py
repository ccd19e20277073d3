"""Tests of normality with unknown mean and variance, on many samples at once."""

from functools import cache

import numpy as np
import polars as pl
from numpy.polynomial.polynomial import polyval
from scipy import special

from ilc_ops.stats import frames
from ilc_ops.stats.critical import simulated
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats

TESTS = ("shapiro-wilk", "anderson-darling", "lilliefors")
P_VALUES = {test: f"p_{test.replace('-', '_')}" for test in TESTS}
_FEWEST = np.array([3, 5, 4])


def normality(samples: Grouped) -> pl.DataFrame:
    """The heads with `n`, each test's statistic of `value` under the test's name, and the `P_VALUES`.

    They are null for a sample that is too small, or has no spread beyond its head's `noise`.
    """
    groups, values, noise = samples.groups, samples.array("value"), samples.figure("noise")
    statistics, p_values = np.full((2, groups.count, len(TESTS)), np.nan)
    for ids, positions in groups.blocks():
        n = positions.shape[1]
        if n < _FEWEST.min():
            continue
        z = np.sort(values[positions])
        z -= z[:, n // 2, None].copy()
        z -= z.mean(axis=1, keepdims=True)
        sd = np.sqrt((z * z).sum(axis=1) / (n - 1))
        z /= np.where(sd > noise[ids], sd, np.nan)[:, None]
        tail = special.ndtr(-np.abs(z))
        w = np.minimum((z * _shapiro_weights(n)).sum(axis=1) ** 2 / (n - 1), 1)
        a, d = _anderson_darling(z, tail), _lilliefors(z, tail)
        statistics[ids] = np.stack([w, a, d], axis=1)
        p_values[ids] = np.stack([_shapiro_p(w, n), _anderson_p(a, n), _lilliefors_p(d, n)], axis=1)
    too_small = groups.sizes[:, None] < _FEWEST
    statistics[too_small] = p_values[too_small] = np.nan
    columns = dict(zip((*TESTS, *P_VALUES.values()), (*statistics.T, *p_values.T), strict=True))
    return frames.table(samples.heads, n=samples.count(), **columns)


def stephens_scale(n: float) -> float:
    """Multiplied by this, Lilliefors' D has nearly one distribution for every n (Stephens, 1974)."""
    return float(np.sqrt(n) - 0.01 + 0.85 / np.sqrt(n))


@cache
def _shapiro_weights(n: int) -> Floats:
    # Royston (1992): normal scores, with a polynomial in 1/√n for the one or two at each end.
    if n == 3:
        return np.array([-(0.5**0.5), 0, 0.5**0.5])
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    corrections = (
        (0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056),
        (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
    )[: 2 if n > 5 else 1]
    k, norm = len(corrections), np.sqrt((scores**2).sum())
    ends = scores[::-1][:k] / norm + [polyval(n**-0.5, each) for each in corrections]
    inner = scores[k:-k] * np.sqrt((1 - 2 * (ends**2).sum()) / (scores[k:-k] ** 2).sum())
    return np.concatenate([-ends, inner, ends[::-1]])


def _shapiro_p(w: Floats, n: int) -> Floats:
    # Royston (1995), fitted up to n = 5000; exact for n = 3.
    if n == 3:
        return np.clip(6 / np.pi * (np.arcsin(np.sqrt(w)) - np.pi / 3), 0, 1)
    y = np.log1p(-w)
    if n <= 11:
        y = -np.log(np.maximum(0.459 * n - 2.273 - y, 1e-300))
        mean = polyval(n, (0.544, -0.39978, 0.025054, -6.714e-4))
        log_sd = polyval(n, (1.3822, -0.77857, 0.062767, -0.0020322))
    else:
        mean = polyval(np.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
        log_sd = polyval(np.log(n), (-0.4803, -0.082676, 0.0030302))
    p: Floats = special.ndtr((mean - y) / np.exp(log_sd))
    return p


def _anderson_darling(z: Floats, tail: Floats) -> Floats:
    n = z.shape[1]
    log_tail = np.log(tail)
    underflow = tail < 1e-300
    if underflow.any():
        log_tail[underflow] = special.log_ndtr(-np.abs(z[underflow]))
    rank = 2 * np.arange(n) + 1.0
    weight = np.where(z < 0, rank, 2 * n - rank)
    statistic: Floats = -n - (weight * log_tail + (2 * n - weight) * np.log1p(-tail)).sum(axis=1) / n
    return statistic


def _anderson_p(statistic: Floats, n: int) -> Floats:
    # D'Agostino and Stephens (1986), table 4.9. The last parabola turns upward at 153.
    a = np.minimum(statistic * (1 + 0.75 / n + 2.25 / n**2), 153)
    pieces = [
        1 - np.exp(polyval(a, (-13.436, 101.14, -223.73))),
        1 - np.exp(polyval(a, (-8.318, 42.796, -59.938))),
        np.exp(polyval(a, (0.9177, -4.279, -1.38))),
    ]
    return np.select([a < 0.2, a < 0.34, a < 0.6], pieces, np.exp(polyval(a, (1.2937, -5.709, 0.0186))))


def _lilliefors(z: Floats, tail: Floats) -> Floats:
    n = z.shape[1]
    distance = np.abs(np.where(z < 0, tail, 1 - tail) - (np.arange(n) + 0.5) / n)
    statistic: Floats = distance.max(axis=1) + 0.5 / n
    return statistic


def _lilliefors_p(statistic: Floats, n: int) -> Floats:
    # Beyond the table, the log odds are close to linear in D².
    squares, odds = _lilliefors_curve(n)
    x = (statistic * stephens_scale(n)) ** 2
    beyond = np.maximum(x - squares[-1], 0) * (odds[-1] - odds[-3]) / (squares[-1] - squares[-3])
    p: Floats = special.expit(np.interp(np.log(x), np.log(squares), odds) + beyond)
    return p


@cache
def _lilliefors_curve(n: int) -> tuple[Floats, Floats]:
    table = dict(simulated("lilliefors"))
    sizes = np.log(table.pop("n"))
    quantiles = np.array([np.interp(np.log(n), sizes, column) for column in table.values()])
    return quantiles**2, special.logit(np.array(list(table), dtype=np.float64))

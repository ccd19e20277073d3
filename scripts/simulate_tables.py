"""Makes the tables in ilc_ops/stats/tables from seeded normal samples. It takes a few minutes.

Run: .venv/bin/python scripts/simulate_tables.py [grubbs_two] [grubbs_pairs] [horn] [lilliefors]
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, special

from ilc_ops.stats.groups import Floats
from ilc_ops.stats.normality import stephens_scale

SEED = 5725
TABLES = Path(__file__).parents[1] / "ilc_ops" / "stats" / "tables"
Rows = Iterator[list[float | str]]


def draw(statistic: Callable[[Floats], Floats], size: int, samples: int) -> Floats:
    """The statistic of each of many standard normal samples."""
    random = np.random.default_rng([SEED, size])
    rows = max(1, 200_000 // size)
    return np.concatenate(
        [statistic(random.standard_normal((rows, size))) for _ in range(-(-samples // rows))]
    )


def grubbs_two() -> Rows:
    """The lower α/2 quantile of the ratio, by integrating over the pair and simulating only the rest.

    Take any two of the p values, and let the other m have the sum of squares S and the largest deviation
    T√S. The ratio c = S/(S + R²) has P(c ≤ x) = x^((m−1)/2). The pair's distance from the rest and its
    own difference are a point at radius R and a uniform angle, and both lie above the rest when that
    angle is within arccos(T/(ρA)) − φ of zero, for ρ = R/√S, A² = p/2m + 1/2 and cos φ = √(p/2m)/A.
    """
    yield ["p", "0.05", "0.01"]
    nodes, weights = np.polynomial.laguerre.laggauss(60)

    def largest_deviation(rows: Floats) -> Floats:
        rows = rows - rows.mean(axis=1, keepdims=True)
        return np.concatenate([rows.max(axis=1), -rows.min(axis=1)]) / np.tile(
            np.linalg.norm(rows, axis=1), 2
        )

    def excess(log_ratio: float, p: int, t: Floats, probability: float) -> float:
        m = p - 2
        radius = np.sqrt(np.expm1(-log_ratio + 2 * nodes / (m - 1)))
        reach = np.sqrt(p / (2 * m) + 0.5)
        angle = np.arccos(np.minimum(t[:, None] / (radius * reach), 1)) - np.arccos(
            np.sqrt(p / (2 * m)) / reach
        )
        share = (np.maximum(angle, 0).mean(axis=0) * weights).sum() / np.pi
        return p * (p - 1) / 2 * np.exp(log_ratio * (m - 1) / 2) * share - probability

    larger = [45, 50, 60, 70, 85, 100, 125, 150, 200, 300, 500, 700, 1000, 2000, 5000, 10000, 20000, 50000]
    for p in [*range(4, 41), *larger]:
        samples = draw(largest_deviation, p - 2, min(400_000, max(4000, 40_000_000 // p)))
        t = np.quantile(samples, (np.arange(2000) + 0.5) / 2000)
        bounds = -100 / (p - 3), -1 / (p - 3)
        roots = (
            optimize.brentq(excess, *bounds, args=(p, t, alpha / 2), xtol=1e-13) for alpha in (0.05, 0.01)
        )
        yield [p, *(f"{np.exp(root):.8g}" for root in roots)]


def grubbs_pairs() -> Rows:
    """The sum of squares without a pair, over that of all, at the levels of AOAC's printed tables.

    Those are 2.5 % for the better of the two ends, and 1.25 % for the highest with the lowest.
    """
    yield ["p", "same", "opposite"]

    def ratios(rows: Floats) -> Floats:
        rows = np.sort(rows)
        low, high, middle = (part.var(axis=1) for part in (rows[:, :-2], rows[:, 2:], rows[:, 1:-1]))
        share = (rows.shape[1] - 2) / (rows.shape[1] * rows.var(axis=1))
        return np.stack([np.minimum(low, high) * share, middle * share], axis=1)

    for p in [*range(4, 31), 35, 40, 50, 70, 100, 200, 500, 2000]:
        same, opposite = draw(ratios, p, min(2_000_000, 40_000_000 // p)).T
        yield [p, f"{np.quantile(same, 0.025):.5g}", f"{np.quantile(opposite, 0.0125):.5g}"]


def horn() -> Rows:
    """Quantiles of (pivot half sum − μ) / pivot range, which is symmetric about 0."""
    yield ["p", "0.95", "0.975"]

    def pivot_t(rows: Floats) -> Floats:
        rows, depth = np.sort(rows), ((rows.shape[1] + 1) // 2 + 1) // 2
        low, high = rows[:, depth - 1], rows[:, -depth]
        return np.abs(low + high) / 2 / (high - low)

    for p in range(4, 21):
        yield [p, *(f"{t:.4f}" for t in np.quantile(draw(pivot_t, p, 40_000_000 // p * 2), [0.9, 0.95]))]


def lilliefors() -> Rows:
    """The scaled D that is exceeded with each probability."""
    tails = [0.999, 0.995, 0.99, 0.975, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1]
    tails += [0.075, 0.05, 0.025, 0.01, 0.005, 0.002, 0.001]
    yield ["n", *tails]

    def distance(rows: Floats) -> Floats:
        n, rows = rows.shape[1], np.sort(rows)
        z = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, ddof=1, keepdims=True)
        return (np.abs(special.ndtr(z) - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n) * stephens_scale(n)

    for n in [*range(4, 13), 14, 16, 20, 25, 30, 40, 60, 100, 200, 500, 2000]:
        samples = draw(distance, n, min(1_000_000, max(100_000, 40_000_000 // n)))
        yield [n, *(f"{d:.4f}" for d in np.quantile(samples, 1 - np.array(tails)))]


if __name__ == "__main__":
    for table in (grubbs_two, grubbs_pairs, horn, lilliefors):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            lines = [",".join(map(str, row)) + "\n" for row in table()]
            (TABLES / f"{table.__name__}.csv").write_text("".join(lines))

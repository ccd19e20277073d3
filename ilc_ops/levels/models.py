"""The four models of a standard deviation s against the level m (ISO 5725-2, 7.5), fitted to many groups."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ilc_ops.stats.groups import Bools, Floats, Groups, Ints

_ROUNDING_NOISE = 1e-12  # A relative spread below this is float error.


@dataclass(frozen=True)
class Fit:
    """`terms` has a, b and their intervals for each group, NaN where there is none. `fitted` is by point."""

    terms: dict[str, Floats]
    correlation: Floats
    fitted: Floats
    possible: Bools
    parameters: int = 2


def fit_all(m: Floats, s: Floats, groups: Groups) -> dict[str, Fit]:
    """Each model's fit, to groups of at least three points with positive m and s."""
    with np.errstate(all="ignore"):
        return {
            "proportional": _proportional(m, s, groups),
            "linear": _reweighted(m, s, groups),
            "variance": _variance(m, s, groups),
            "log": fit_log(m, s, groups),
        }


def fit_log(m: Floats, s: Floats, groups: Groups) -> Fit:
    """lg s = a + b lg m, unweighted."""
    x, y = np.log10(m), np.log10(s)
    terms, fitted = _line(x, y, np.ones(len(x)), groups)
    return Fit(terms, _correlation(x, y, groups), 10**fitted, np.isfinite(terms["b"]))


def _proportional(m: Floats, s: Floats, groups: Groups) -> Fit:
    """s = b m, where b is the mean of s/m."""
    count, b = groups.sizes, groups.mean(s / m)
    error = np.sqrt(groups.sum((s / m - b[groups.index]) ** 2) / (count - 1) / count)
    absent = np.full(groups.count, np.nan)
    terms = _interval("a", absent, absent) | _interval("b", b, _student(count - 1) * error)
    return Fit(terms, _correlation(m, s, groups), b[groups.index] * m, np.isfinite(b), parameters=1)


def _reweighted(x: Floats, y: Floats, groups: Groups) -> Fit:
    """y = a + b x, weighted by 1/y² and then once more by 1/(fitted y)²."""
    _, first = _line(x, y, y**-2.0, groups)
    terms, fitted = _line(x, y, first**-2.0, groups)
    return Fit(terms, _correlation(x, y, groups), fitted, groups.sum(~(fitted > 0)) == 0)


def _variance(m: Floats, s: Floats, groups: Groups) -> Fit:
    """s² = a² + (b m)². A negative square has no root: the term is absent and the fit impossible."""
    squares = _reweighted(m**2, s**2, groups)
    terms = {
        name: np.where(squares.terms[name[0]] >= 0, np.sqrt(np.maximum(value, 0)), np.nan)
        for name, value in squares.terms.items()
    }
    return Fit(terms, squares.correlation, np.sqrt(squares.fitted), np.isfinite(terms["a"] + terms["b"]))


def _line(x: Floats, y: Floats, weight: Floats, groups: Groups) -> tuple[dict[str, Floats], Floats]:
    """Weighted least squares, with Student intervals from the residuals."""
    total, freedom = groups.sum(weight), groups.sizes - 2
    x_mean, y_mean = groups.sum(weight * x) / total, groups.sum(weight * y) / total
    dx, dy = x - x_mean[groups.index], y - y_mean[groups.index]
    sxx = _squares(groups.sum(weight * dx**2), total * x_mean**2)
    b = groups.sum(weight * dx * dy) / sxx
    residual = dy - b[groups.index] * dx
    width = _student(freedom) * np.sqrt(groups.sum(weight * residual**2) / freedom)
    a = _interval("a", y_mean - b * x_mean, width * np.sqrt(1 / total + x_mean**2 / sxx))
    return a | _interval("b", b, width / np.sqrt(sxx)), y - residual


def _correlation(x: Floats, y: Floats, groups: Groups) -> Floats:
    count, x_mean, y_mean = groups.sizes, groups.mean(x), groups.mean(y)
    dx, dy = x - x_mean[groups.index], y - y_mean[groups.index]
    sxx, syy = _squares(groups.sum(dx**2), count * x_mean**2), _squares(groups.sum(dy**2), count * y_mean**2)
    return np.clip(groups.sum(dx * dy) / np.sqrt(sxx) / np.sqrt(syy), -1, 1)


def _squares(about_mean: Floats, of_mean: Floats) -> Floats:
    """A sum of squares, or NaN where the values are equal but for rounding."""
    return np.where(about_mean > _ROUNDING_NOISE**2 * of_mean, about_mean, np.nan)


def _student(freedom: Ints) -> Floats:
    distinct, of = np.unique(freedom, return_inverse=True)
    return np.asarray(stdtrit(distinct, 0.975), np.float64)[of]


def _interval(name: str, value: Floats, half_width: Floats) -> dict[str, Floats]:
    return {name: value, f"{name}_low": value - half_width, f"{name}_high": value + half_width}

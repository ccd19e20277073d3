"""A reference value from stated uncertainties, and degrees of equivalence.

After Cox (Metrologia 39, 589), DerSimonian and Laird (1986), Paule and Mandel (1982), and Pommé and Keightley
(Metrologia 52, S200). A row is a laboratory, with its `mean` and a standard uncertainty `u` > 0, and its head
names the `estimator`. Results are taken to be uncorrelated.
"""

import numpy as np
import polars as pl
from scipy import special

from ilc_ops.stats import frames, moments, solving
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats, Groups, Ints

METHODS = ("weighted-mean", "dersimonian-laird", "mandel-paule", "maximum-likelihood", "power-moderated")
FIGURES = ("chi2", "chi2_p", "birge_ratio", "tau", "u_knapp_hartung")

_X, _U, _METHOD, _CHI2 = pl.col("mean"), pl.col("u"), pl.col("estimator"), pl.col("chi2")
_V, _FREEDOM = _U**2 + pl.col("tau") ** 2, pl.col("labs") - 1
_MODERATED = _METHOD == "power-moderated"


def reference_value(labs: Grouped) -> pl.DataFrame:
    """`value`, its `u`, and the FIGURES. Knapp and Hartung's u rests on the scatter, not on the claims."""
    w = 1 / _U**2
    labs = labs.describe(
        labs=pl.len(),
        chi2=moments.weighted_squares(_X, w),
        divisor=(w * _of_others(w)).sum() / w.sum(),  # S₁ − S₂/S₁
        scatter=moments.sd(_X) ** 2,
    )
    by_moments = ((_CHI2 - _FREEDOM) / pl.col("divisor")).clip(0)
    tau2 = pl.when(_METHOD == "dersimonian-laird").then(by_moments).otherwise(pl.Series(_solved_tau2(labs)))
    labs, h = with_precision(labs.define(tau=tau2.sqrt())), pl.col("precision")
    heads = labs.agg(
        value=moments.weighted_mean(_X, h), u=(1 / h.sum()).sqrt(), q=moments.weighted_squares(_X, h)
    )
    return heads.with_columns(
        chi2_p=frames.applied(special.chdtrc, _FREEDOM, _CHI2),
        birge_ratio=(_CHI2 / _FREEDOM).sqrt(),
        u_knapp_hartung=pl.when(~_MODERATED).then(_U * (pl.col("q") / _FREEDOM).sqrt()),
    )


def shares(labs: Grouped, precision: pl.Expr) -> pl.DataFrame:
    """Each laboratory's `weight` w, and 1 − w as `others`."""
    labs = labs.describe(total=precision.sum(), minor=precision.filter(~_is_major(precision)).sum())
    weight = precision / pl.col("total")
    others = pl.when(weight > 0.75).then(pl.col("minor") / pl.col("total")).otherwise(1 - weight)
    return labs.rows(weight=weight, others=others)


def u_equivalence(variance: pl.Expr, weight: pl.Expr, others: pl.Expr, u_value: pl.Expr) -> pl.Expr:
    """u(d) = √((1 − 2w) v + u²(μ)), for a result of variance v that has the weight w in the value μ.

    `others` is 1 − w. In this form nothing cancels when one laboratory has nearly all the weight.
    """
    rest = u_value**2 - weight * variance
    return (others * variance + pl.when(rest.abs() <= 1e-14 * u_value**2).then(0).otherwise(rest)).sqrt()


def with_precision(labs: Grouped, *others: str) -> Grouped:
    """Each laboratory's `precision`: its weight before normalising, given its head's `tau`."""
    precision = 1 / _V
    if len(labs.which(_MODERATED)):
        typical = pl.col("typical")  # S²
        labs = labs.describe(labs=pl.len(), scatter=moments.sd(_X) ** 2, harmonic=1 / precision.mean())
        power = 1 - 1.5 / pl.col("labs")  # α/2
        labs = labs.define(typical=pl.max_horizontal("scatter", "harmonic"), power=power)
        moderated = 1 / (typical * ((_V / typical).log() * pl.col("power")).exp())
        precision = pl.when(_MODERATED).then(moderated).otherwise(precision)
    return labs.select("mean", *others, precision=precision)


def _is_major(weight: pl.Expr) -> pl.Expr:
    return weight > 0.75 * weight.sum()


def _of_others(weight: pl.Expr) -> pl.Expr:
    major = _is_major(weight)
    return pl.when(major).then(weight.filter(~major).sum()).otherwise(weight.sum() - weight)


def _solved_tau2(labs: Grouped) -> Floats:
    """τ² by Mandel and Paule, where Q(τ) = p − 1, or by maximum likelihood. Under other methods, 0."""
    groups, results, variances = labs.groups, labs.array("mean"), labs.array("u") ** 2
    results = results - groups.each(groups.first(results))

    def fit(tau2: Floats, ids: Ints) -> tuple[Groups, Floats, Floats]:
        some, own = Groups(groups.sizes[ids]), groups.members(ids)
        w, values = 1 / (variances[own] + some.each(tau2)), results[own]
        return some, w, w * (values - some.each(some.mean(values, w))) ** 2

    def shortfall(tau2: Floats, ids: Ints) -> Floats:
        # 1/Q is nearly straight in τ², so that few steps are needed.
        some, _, squares = fit(tau2, ids)
        return (some.sizes - 1) / some.sum(squares) - 1

    def deviance(tau2: Floats, ids: Ints) -> Floats:
        some, w, squares = fit(tau2, ids)
        return some.sum(squares - np.log(w))

    def slope(tau2: Floats, ids: Ints) -> Floats:
        some, w, squares = fit(tau2, ids)
        return some.sum(w - w * squares)

    tau2, scatter, differ = np.zeros(groups.count), labs.figure("scatter"), pl.col("scatter") > 0
    ids = labs.which(differ & (_MODERATED | (_METHOD == "mandel-paule")))
    ids = ids[shortfall(tau2[ids], ids) < 0]
    # Bracketed: Newton's method can overshoot below 0.
    tau2[ids] = solving.roots(shortfall, ids, tau2[ids], 2 * scatter[ids])
    ids = labs.which(differ & (_METHOD == "maximum-likelihood"))
    large = 2 * (groups.sizes * scatter)[ids]
    tau2[ids] = solving.least(
        deviance, slope, ids, np.minimum(groups.min(variances)[ids], large) / 100, large
    )
    return tau2

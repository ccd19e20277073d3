"""How one score came about, in words and arithmetic, from the stored tables. It computes no statistic."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ilc_ops.model import keys
from ilc_ops.model.signals import COLUMNS, SYMBOLS
from ilc_ops.reports import explained_peers as peers
from ilc_ops.reports.numbers import score_text
from ilc_ops.reports.wording import SPARED
from ilc_ops.settings.method import Scoring
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import Tables

NEEDS = (
    *("results", "result_history", "decisions", "lab_stats", "outlier_tests", "precision_estimates"),
    *("assigned_values", "homogeneity", "scores", "findings"),
    *("peer_groups", "entry_scores", "lab_grades"),
)
Row = dict[str, Any]

_TESTS = {
    "cochran": "Cochran's C",
    "grubbs-within": "Grubbs' G within the cell",
    "grubbs": "Grubbs' G",
    "grubbs-two": "Grubbs' two-outlier ratio",
    "aoac-cochran": "Cochran's C in %",
    "aoac-single": "Grubbs' fall of the SD in %",
    "aoac-pair": "Grubbs' fall of the SD in %, for a pair at one end,",
    "aoac-opposite": "Grubbs' fall of the SD in %, for the two ends,",
}
_REASONS = {
    "decision": "a decision excludes it",
    "censored": "it has a censored result",
    "scale": "it cannot be put on the analysis scale",
    "design": "it is not two results on day 1 and one on day 2",
    "single-result": "it has only one result",
    "cochran": "Cochran's test removed it",
    "grubbs-daily": "Grubbs' test on daily means removed it",
    "grubbs": "Grubbs' test removed it",
    "grubbs-two": "Grubbs' two-outlier test removed it",
}
_METHODS = {
    "mean": "the mean of the retained laboratories",
    "median": "the median of the retained means",
    "algorithm-a": "Algorithm A on the retained means (ISO 13528, C.3)",
    "q-hampel": "the Hampel estimate of the retained means (ISO 13528, C.5)",
    "horn": "the half sum of Horn's pivots of the retained means",
    "kernel-mode": "the mode of the kernel density of the retained means; u is by the bootstrap",
    "weighted-mean": "Σ(x/u²) / Σ(1/u²) over the retained means",
    "dersimonian-laird": "the retained means weighted by 1/(u² + τ²), with DerSimonian and Laird's τ",
    "mandel-paule": "the retained means weighted by 1/(u² + τ²), with Mandel and Paule's τ",
    "maximum-likelihood": "the retained means weighted by 1/(u² + τ²), with τ by maximum likelihood",
    "power-moderated": "the power-moderated mean of the retained means, with Mandel and Paule's τ",
    "experts": "the consensus of the retained experts",
    "pretest": "the mean of the retained pre-test means",
    "given": "given in values.csv",
}
_SD_METHODS = {
    "robust": "the robust standard deviation of the consensus",
    "reproducibility": "the reproducibility s_R",
    "means": "the standard deviation of the means in the consensus",
    "pretest": "the standard deviation of the retained pre-test means",
    "given": "given in values.csv",
    "percent": "scoring.percent of the assigned value",
    "horwitz": "the Horwitz model at the assigned value",
    "qn": "Qn of the means in the consensus",
    "allowable": "the allowable error over scoring.action",
    "history": "the log fit of s_R against level over earlier rounds",
}


def explain(score: Row, tables: Tables, scheme: Scheme) -> Iterator[str]:
    """Lines about one row of `scores`. `tables` holds that round's rows of each table in `NEEDS`."""
    measurand = {name: score[name] for name in keys.MEASURAND}
    own = {name: score[name] for name in keys.CELL}
    cells = tables["lab_stats"].filter(**measurand)
    cell, assigned = (
        cells.filter(**own).row(0, named=True),
        tables["assigned_values"].filter(**measurand).row(0, named=True),
    )
    assigned = peers.basis(score, assigned, tables)
    stage = ", pre-test" if score["stage"] == keys.PRETEST else ""
    yield f"{score['property']}, level {score['level']}{stage}"
    sections = {
        "Score": _score(score, cell, assigned, scheme),
        "Peer group": peers.group(score, tables),
        "Assigned value": _assigned(assigned, peers.members(score, cells, tables), tables, scheme),
        "Further entries, and the grade": peers.further(score, tables),
        "Outlier tests among all, in order" if score["peer_group"] else "Outlier tests, in order": _tests(
            tables["outlier_tests"].filter(**measurand), own
        ),
        "Decisions": _decisions(tables["decisions"], measurand, scheme),
        "This laboratory's cell": _cell(cell),
        "Its results": _results(tables, own),
        "Findings": _findings(tables["findings"], own),
    }
    for title, section in sections.items():
        if lines := list(section):
            yield f"  {title}"
            yield from (f"    {line}" for line in lines)


def _n(value: float | None) -> str:
    """Enough digits to repeat the arithmetic."""
    return "none" if value is None else f"{value:.10g}"


def _score(score: Row, cell: Row, assigned: Row, scheme: Scheme) -> Iterator[str]:
    scoring = scheme.settings_of(score["property"]).scoring
    x, u, sd = (_n(assigned[name]) for name in ("assigned_value", "u_assigned", "sd_pt"))
    deviation = f"({_n(score['mean'])} − {f'({x})' if x.startswith('-') else x})"
    by = score["scored_by"] or "z"
    if score["z"] is None:
        lacking = {
            "mean": score["mean"],
            "assigned value": assigned["assigned_value"],
            "sd_pt": assigned["sd_pt"],
        }
        names = " and no ".join(name for name, value in lacking.items() if value is None)
        yield f"No z: there is no {names}."
    else:
        own = f": {score['signal']}" if score["signal"] and by == "z" and not cell["censored"] else ""
        z = score_text(score["z"], scoring.limits)
        yield f"z = (mean − x_pt) / sd_pt = {deviation} / {sd} = {z}{own}"
    yield from _signal(score, cell, scoring, by)
    formulas = {
        "z_prime": f"z′ = {deviation} / √({sd}² + {u}²)",
        "zeta": f"ζ = {deviation} / √({_n(cell['standard_uncertainty'])}² + {u}²)",
        "en": f"Eₙ = {deviation} / √({_n(cell['expanded_uncertainty'])}² + (2 × {u})²)",
        "d_percent": f"D% = 100 × {deviation} / {x}",
    }
    if score["u_d"] is not None:
        tau = f" + {_n(assigned['tau'])}²" if scoring.include_tau and assigned["tau"] else ""
        own = f"({_n(cell['standard_uncertainty'])}²{tau})"
        terms = f"(1 − 2 × {_n(score['weight'])}) {own} + {u}²"
        yield f"u(d) = √((1 − 2w) u² + u²(x_pt)) = √({terms}) = {_n(score['u_d'])}"
        formulas |= {"zeta": f"ζ = {deviation} / u(d)", "en": f"Eₙ = {deviation} / 2 u(d)"}
    if by == "allowable" and score["signal"]:
        ends = " to ".join(_n(assigned[f"action_{end}"]) for end in ("low", "high"))
        yield f"Allowed: x_pt ± {_n(assigned['allowable_error'])}, which is {ends}: {score['signal']}"
    for name, formula in formulas.items():
        if score[name] is not None:
            signal = score["signal"] if name == COLUMNS.get(by) else score.get(f"{name}_signal")
            limits = (1.0,) if name == "en" else scoring.limits if signal else ()
            yield f"{formula} = {score_text(score[name], limits)}{f': {signal}' if signal else ''}"


def _signal(score: Row, cell: Row, scoring: Scoring, by: str) -> Iterator[str]:
    signal, symbol = score["signal"], SYMBOLS[by]
    if score["not_assessed"]:
        yield "Not assessed: the consensus broke down."
    elif cell["not_positive"] and signal:
        yield "A result of 0 or less is infinitely far out on a log scale: action."
    elif cell["censored"] and score["z_bound"] is not None:
        limit, z = _n(cell["mean_bound"]), score_text(score["z_bound"], scoring.limits)
        yield f"The mean is {cell['censored']} {limit}, so z {cell['censored']} {z}: {signal or 'no signal'}"
    elif cell["censored"] and not signal:
        yield "No signal: the limit does not lie on the far side of an assigned value."
    if signal and by != "allowable":
        action = f"|{symbol}| {'≥' if scoring.action_inclusive else '>'} {scoring.action:g}"
        limits = (
            "Action is |Eₙ| > 1."
            if by == "en"
            else f"Warning is |{symbol}| > {scoring.warning:g}; action is {action}."
        )
        yield limits if by == "z" else f"The signal is that of {symbol}. {limits}"
    if signal and not score["official"]:
        why = (
            "the laboratory is outlying" if score["stage"] == keys.MAIN else "pre-test results are not scored"
        )
        yield f"Not official: {why}."


def _assigned(assigned: Row, cells: pl.DataFrame, tables: Tables, scheme: Scheme) -> Iterator[str]:
    measurand = {name: assigned[name] for name in keys.MEASURAND}
    settings = scheme.settings_of(assigned["property"])
    if assigned["scale"] != "linear":
        yield f"Every figure is on the {assigned['scale']} scale."
    yield f"x_pt = {_n(assigned['assigned_value'])}: {_METHODS[assigned['method']]}"
    yield f"u = {_n(assigned['u_assigned'])}"
    if assigned["chi2"] is not None:
        figures = {"χ²": "chi2", "p": "chi2_p", "Birge ratio": "birge_ratio", "τ": "tau"}
        yield ", ".join(f"{symbol} = {_n(assigned[name])}" for symbol, name in figures.items())
        cells = cells.filter(~pl.col("retained") | (pl.col("standard_uncertainty") > 0))
    yield f"sd_pt = {_n(assigned['sd_pt'])}: {_SD_METHODS[assigned['sd_method']]}"
    if limit := assigned["sd_limit"]:
        yield f"It is held at {'half a rounding step' if limit == 'rounding' else f'scoring.sd_{limit}'}."
    if assigned["breakdown"] == "fall-back":
        yield "The scheme's own consensus broke down, so Q/Hampel on the means took its place."
    if assigned["sd_method"] == "reproducibility" and "peer_group" not in assigned:
        for row in tables["precision_estimates"].filter(**measurand).iter_rows(named=True):
            parts = {
                "s_r": "sd_repeatability",
                "s_Rw": "sd_intermediate",
                "s_L": "sd_between",
                "s_R": "sd_reproducibility",
            }
            known = ", ".join(
                f"{symbol} = {_n(row[name])}" for symbol, name in parts.items() if row[name] is not None
            )
            yield f"The {row['method']} estimates from {row['results']} results: {known or 'none'}"
    if settings.scoring.inhomogeneity == "widen" and "peer_group" not in assigned:
        for row in tables["homogeneity"].filter(~pl.col("homogeneous"), **measurand).iter_rows(named=True):
            yield f"It is widened for the items: √({_n(row['sd_pt'])}² + {_n(row['sd_between'])}²)"
    if assigned["method"] == assigned["sd_method"] == "given" or cells.is_empty():
        return
    stage = keys.PRETEST if settings.assigned.method == "pretest" else keys.MAIN
    used = cells.filter("retained", stage=stage).sort("mean_retained")
    if settings.assigned.method == "experts":
        names = scheme.names["lab"]
        used = used.filter(
            names.keys(used["lab"]).is_in([names.key(each) for each in settings.assigned.experts])
        )
    listed = [
        f"{lab} {_n(mean)} ({n})"
        for lab, mean, n in used.select("lab", "mean_retained", "n_retained").iter_rows()
    ]
    yield f"The consensus has {used.height} laboratories, here with their means and numbers of results:"
    yield from ("  " + "; ".join(listed[at : at + 4]) for at in range(0, len(listed), 4))
    if assigned["method"] == "algorithm-a" and assigned["sd_robust"] is not None:
        low, high = (assigned["assigned_value"] + sign * 1.5 * assigned["sd_robust"] for sign in (-1, 1))
        yield f"Clipped to x_pt ± 1.5 s* ({_n(low)} to {_n(high)}), their mean is x_pt, and s* is 1.134 SD."
    for lab, reason in (
        cells.filter(~pl.col("retained"), stage=stage).select("lab", "excluded_by").iter_rows()
    ):
        yield f"Laboratory {lab} is left out: {_REASONS[reason]}."


def _tests(tests: pl.DataFrame, own: Row) -> Iterator[str]:
    for row in tests.iter_rows(named=True):
        who = f"laboratory {row['lab']}" + (
            " (this one)" if (row["lab"], row["stage"]) == (own["lab"], own["stage"]) else ""
        )
        what = " on daily means" if row["sample"] == "daily_means" else ""
        outcome = ", removed" if row["removed"] else ", kept" if row["verdict"] != "correct" else ""
        outcome += f" (spared for {SPARED[row['spared']]})" if row["spared"] else ""
        if row["test"] == "grubbs-within":
            who += f", day {row['day']}, replicate {row['replicate']}"
        step = f"{'Pre-test ' if row['stage'] == keys.PRETEST else ''}{row['step']}."
        levels = {"5": row["critical_5"], "2.5": row["critical_2_5"], "1": row["critical_1"]}
        limits = "critical " + ", ".join(
            f"{c:.5g} at {level} %" for level, c in levels.items() if c is not None
        )
        figures = f"{row['statistic']:.5g}; {limits} (p = {row['labs']})"
        yield f"{step} {_TESTS[row['test']]}{what} for {who} = {figures}: {row['verdict']}{outcome}"


def _decisions(decisions: pl.DataFrame, measurand: Row, scheme: Scheme) -> Iterator[str]:
    for row in decisions.iter_rows(named=True):
        names = scheme.names
        if all(
            row[key] is None or names[key].key(row[key]) == names[key].key(measurand[key])
            for key in ("property", "level")
        ):
            scope = ", ".join(
                f"{key} {row[key]}" for key in ("stage", "lab", "day", "replicate") if row[key] is not None
            )
            signed = ", ".join(str(row[key]) for key in ("by", "date") if row[key] is not None)
            yield f"{row['action'].capitalize()} {scope or 'all'}: {row['reason']}" + (
                f" ({signed})" if signed else ""
            )


def _cell(cell: Row) -> Iterator[str]:
    yield f"n = {cell['n']}, mean = {_n(cell['mean'])}, SD = {_n(cell['sd'])}"
    if cell["n_retained"] < cell["n"]:
        yield f"The estimates use {cell['n_retained']} results, with mean {_n(cell['mean_retained'])}."
    if not cell["retained"]:
        yield f"It is not in the estimates: {_REASONS[cell['excluded_by']]}."


def _results(tables: Tables, own: Row) -> Iterator[str]:
    history = tables["result_history"].filter(**own)
    current = history.filter(status="current")
    for row in tables["results"].filter(**own).iter_rows(named=True):
        yield _result(row)
    files = current.select("source_file", "sha256", "received_at", "late").unique(maintain_order=True)
    for file, digest, received, late in files.iter_rows():
        yield f"{file} was received {received:%Y-%m-%d %H:%M} UTC{', late' if late else ''}."
        yield f"Its SHA-256, and its name in the archive, is {digest}"
    for row in history.filter(pl.col("status") != "current").iter_rows(named=True):
        by = f" by {row['replaced_by']}" if row["replaced_by"] else ""
        yield f"Not counted, {row['status']}{by}: {_result(row)}"


def _result(row: Row) -> str:
    value = f"{row['censored'] or ''}{_n(row['value'])}"
    if row["value"] is None:
        value = f"mean {_n(row['mean'])}, SD {_n(row['sd'])}, n {row['n']}"
    value += f" {row['unit']}" if row["unit"] else ""
    if row["reported_unit"] is not None:
        value += f" (written as {_n(row['reported_value'])} {row['reported_unit']})"
    sheet = f", sheet {row['source_sheet']}" if row["source_sheet"] else ""
    origin = f"{row['source_file']}{sheet}, row {row['source_row']}"
    entry = f"entry {row['entry']}, " if row["entry"] else ""
    return f"{entry}day {row['day']}, replicate {row['replicate']}: {value}, from {origin}"


def _findings(found: pl.DataFrame, own: Row) -> Iterator[str]:
    bearing = [pl.col(name).is_null() | (pl.col(name) == own[name]) for name in ("level", "lab")]
    for severity, message in (
        found.filter(*bearing, property=own["property"]).select("severity", "message").iter_rows()
    ):
        yield f"{severity}: {message}"

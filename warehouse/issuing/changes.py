"""How a round's current tables differ from its issue."""

from dataclasses import dataclass

import polars as pl

from ilc_ops.model import findings, keys
from ilc_ops.model.names import natural
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import Tables
from warehouse.contracts import TABLES
from warehouse.contracts.record import ISSUE_DIFFERENCES, ISSUED_SCORES
from warehouse.contracts.scoring import SCORES
from warehouse.home import Home
from warehouse.issuing.frozen import Issue, load
from warehouse.issuing.tables import as_issued, with_assigned

# Another machine's arithmetic may change a number's last digits. That is no difference; a signal's is.
NOISE = 1e-9
_CELL = list(keys.CELL[2:])
_OF_SCORES = [name for name in ISSUED_SCORES.schema if name not in (*keys.CELL, "version", "issued_at")]
_RATIOS = ("z", "z_prime", "zeta", "en", "d_percent", "z_bound")
_PRECISION = [
    f"{figure}_{measure}"
    for figure in ("sd", "limit")
    for measure in ("repeatability", "intermediate", "reproducibility")
]
# What a report states that can change while every score stays.
_FIGURES = {
    "precision_estimates": ["labs", *_PRECISION, "statement"],
    "combined_precision": ["combine", *_PRECISION],
    "homogeneity": ["items", "sd_item_means", "sd_within", "homogeneous", "stability_mean", "stable"],
    "entry_scores": ["mean", "z", "signal", "official"],
    "lab_grades": ["percent", "passed", "unsuccessful"],
}
COMPARED = ("scores", "assigned_values", "peer_groups", *_FIGURES)


@dataclass(frozen=True)
class Changes:
    """`scores` are rows of `issue_differences`. `others` names the tables whose figures differ."""

    scores: pl.DataFrame
    others: list[str]
    other_labs: list[str]

    def __bool__(self) -> bool:
        return bool(self.others) or not self.scores.is_empty()

    @property
    def labs(self) -> list[str]:
        return sorted({*self.scores["lab"], *self.other_labs}, key=natural)


def compare(issue: Issue, now: Tables) -> Changes:
    """`now` has the round's rows of each table in COMPARED."""
    others = {
        name: rows for name in _FIGURES if len(rows := _changed_figures(name, issue.read(name), now[name]))
    }
    labs = [lab for rows in others.values() if "lab" in rows.columns for lab in rows["lab"]]
    return Changes(_changed_scores(issue, now), list(others), labs)


def differences(home: Home, scheme: Scheme, round_name: str, now: Tables) -> dict[str, pl.DataFrame]:
    """`issue_differences` of an issued round, and a finding if anything differs."""
    issue = load(home, scheme.name, round_name)
    changes, found = compare(issue, now), []
    if changes:
        scores = changes.scores
        flipped = scores["signal"].ne_missing(scores["issued_signal"]).sum()
        others = f" Figures differ in {', '.join(changes.others)}." if changes.others else ""
        message = (
            f"Round {round_name} differs from its issued version {issue.version}. Scores in "
            f"issue_differences: {scores.height}; signals: {flipped}; laboratories: {len(changes.labs)}."
            f"{others} The issue stands. Use `ilc issue --amend` if the new figures should go out."
        )
        place = {"scheme": scheme.name, "round": round_name}
        found.append(findings.one("warning", findings.DIFFERS_FROM_ISSUE, message, **place))
    return {"issue_differences": changes.scores, "findings": findings.gather(found)}


def _changed_scores(issue: Issue, now: Tables) -> pl.DataFrame:
    current = with_assigned(now["scores"], now["assigned_values"], now["peer_groups"])
    # A column that came after the issue is no difference.
    stored = issue.stored("scores")
    later = set(SCORES.schema) - set(SCORES.schema if stored is None else stored.columns)
    return (
        _changed(as_issued(issue), current, _CELL, [name for name in _OF_SCORES if name not in later])
        .with_columns(scheme=pl.lit(issue.manifest.scheme), round=pl.lit(issue.round), version=issue.version)
        .select(list(ISSUE_DIFFERENCES.schema))
        .cast(ISSUE_DIFFERENCES.schema)
        .sort(_CELL)
    )


def _changed_figures(table: str, then: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    key = [name for name in TABLES[table].key if name not in keys.ROUND]
    return _changed(then, now, key, _FIGURES[table])


def _changed(then: pl.DataFrame, now: pl.DataFrame, key: list[str], columns: list[str]) -> pl.DataFrame:
    """The rows that were added, removed or changed, with each column as it is and as `issued_`."""
    change = (
        pl.when(pl.col("was").is_null())
        .then(pl.lit("added"))
        .when(pl.col("stays").is_null())
        .then(pl.lit("removed"))
        .when(pl.any_horizontal(_differs(now[name]) for name in columns))
        .then(pl.lit("changed"))
    )
    return (
        then.select(*key, pl.col(columns).name.prefix("issued_"), was=True)
        .join(now.select(*key, *columns, stays=True), on=key, how="full", coalesce=True)
        .with_columns(change=change)
        .drop_nulls("change")
    )


def _differs(column: pl.Series) -> pl.Expr:
    now, then = pl.col(column.name), pl.col(f"issued_{column.name}")
    if not column.dtype.is_float():
        return now.ne_missing(then)
    close = now.is_close(then, rel_tol=NOISE, abs_tol=NOISE if column.name in _RATIOS else 0)
    return ~close.fill_null(now.is_null() & then.is_null())

"""The published tables about issues: what was issued, and how the current scores differ from it."""

import datetime
from collections.abc import Iterable

import polars as pl

from ilc_ops import findings, keys
from ilc_ops.rounds import natural
from ilc_ops.scheme import Scheme
from warehouse.contracts.record import ISSUE_DIFFERENCES, ISSUED_SCORES, ISSUES
from warehouse.home import Home
from warehouse.issuing.frozen import Issue, issued, load

DIFFERS = "differs-from-issue"
# Another machine's arithmetic may change a number's last digits. That is no difference; a signal's is.
NOISE = 1e-9
_CELL = list(keys.CELL[2:])
_AGAINST = ("assigned_value", "u_assigned", "sd_pt")
_COMPARED = [name for name in ISSUED_SCORES.schema if name not in (*keys.CELL, "version", "issued_at")]
_RATIOS = ("z", "z_prime", "zeta", "en", "d_percent")


def digests(home: Home, scheme: Scheme) -> dict[str, str]:
    """For each issued round, a text that changes when it is issued again."""
    return {name: facts[-1].sha256 for name, facts in issued(home, scheme.name).items()}


def issued_tables(home: Home, scheme: Scheme, rounds: Iterable[str] | None = None) -> dict[str, pl.DataFrame]:
    """`issues` and `issued_scores`, for every version of these rounds or of all."""
    facts = issued(home, scheme.name)
    rows, scores = [], [ISSUED_SCORES.schema.to_frame()]
    for fact in (fact for name in (facts if rounds is None else rounds) for fact in facts.get(name, ())):
        issue = Issue(home, scheme.name, fact)
        at = issue.issued_at.astimezone(datetime.UTC)
        labs = ", ".join(issue.labs_affected) or None
        rows.append(
            (scheme.name, fact.round, fact.version, at, issue.reason, labs, issue.product_version, issue.id)
        )
        own = _as_issued(issue).with_columns(version=fact.version, issued_at=at)
        scores.append(own.select(list(ISSUED_SCORES.schema)).cast(ISSUED_SCORES.schema))
    return {
        "issues": pl.DataFrame(rows, schema=ISSUES.schema, orient="row"),
        "issued_scores": pl.concat(scores),
    }


def differences(
    home: Home, scheme: Scheme, round_name: str, scores: pl.DataFrame, assigned_values: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """`issue_differences` of an issued round, given its tables now, and a finding if there is any."""
    issue = load(home, scheme.name, round_name)
    changed = compare(issue, scores, assigned_values)
    found = []
    if not changed.is_empty():
        flipped = changed["signal"].ne_missing(changed["issued_signal"]).sum()
        message = (
            f"Round {round_name} differs from its issued version {issue.version}. Scores: {changed.height}; "
            f"signals: {flipped}; laboratories: {changed['lab'].n_unique()}. The issue stands. "
            "See issue_differences, and use `ilc issue --amend` if the new scores should go out."
        )
        found.append(findings.one("warning", DIFFERS, message, scheme=scheme.name, round=round_name))
    return {"issue_differences": changed, "findings": findings.gather(found)}


def compare(issue: Issue, scores: pl.DataFrame, assigned_values: pl.DataFrame) -> pl.DataFrame:
    """The scores that were added, removed or changed since an issue, as rows of `issue_differences`."""
    then = _as_issued(issue).select(*_CELL, pl.col(_COMPARED).name.prefix("issued_"), was=True)
    now = _with_assigned(scores, assigned_values).select(*_CELL, *_COMPARED, stays=True)
    change = (
        pl.when(pl.col("was").is_null())
        .then(pl.lit("added"))
        .when(pl.col("stays").is_null())
        .then(pl.lit("removed"))
        .when(pl.any_horizontal(map(_differs, _COMPARED)))
        .then(pl.lit("changed"))
    )
    return (
        then.join(now, on=_CELL, how="full", coalesce=True)
        .with_columns(
            change=change,
            scheme=pl.lit(issue.manifest.scheme),
            round=pl.lit(issue.round),
            version=issue.version,
        )
        .drop_nulls("change")
        .select(list(ISSUE_DIFFERENCES.schema))
        .cast(ISSUE_DIFFERENCES.schema)
        .sort(_CELL)
    )


def labs_of(changed: pl.DataFrame) -> list[str]:
    return sorted(changed["lab"].unique(), key=natural)


def _differs(name: str) -> pl.Expr:
    now, then = pl.col(name), pl.col(f"issued_{name}")
    if not ISSUED_SCORES.schema[name].is_float():
        return now.ne_missing(then)
    close = now.is_close(then, rel_tol=NOISE, abs_tol=NOISE if name in _RATIOS else 0)
    return ~close.fill_null(now.is_null() & then.is_null())


def _as_issued(issue: Issue) -> pl.DataFrame:
    return _with_assigned(issue.read("scores"), issue.read("assigned_values"))


def _with_assigned(scores: pl.DataFrame, assigned_values: pl.DataFrame) -> pl.DataFrame:
    against = assigned_values.select(*keys.MEASURAND, *_AGAINST)
    return scores.join(against, on=keys.MEASURAND, how="left", maintain_order="left")

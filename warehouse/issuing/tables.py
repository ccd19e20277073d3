"""The published tables of what was issued."""

import datetime
from collections.abc import Iterable

import polars as pl

from ilc_ops.model.peers import against
from ilc_ops.settings.scheme import Scheme
from warehouse.contracts.record import ISSUED_SCORES, ISSUES
from warehouse.home import Home
from warehouse.issuing.frozen import Issue, issued

_AGAINST = ("assigned_value", "u_assigned", "sd_pt")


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
        made = (issue.product_version, issue.id, "\n".join(issue.manifest.open_points) or None)
        rows.append((scheme.name, fact.round, fact.version, at, issue.reason, labs, *made))
        scores.append(scores_of(issue))
    return {
        "issues": pl.DataFrame(rows, schema=ISSUES.schema, orient="row"),
        "issued_scores": pl.concat(scores),
    }


def scores_of(issue: Issue) -> pl.DataFrame:
    """One version's rows of `issued_scores`."""
    at = issue.issued_at.astimezone(datetime.UTC)
    rows = as_issued(issue).with_columns(version=issue.version, issued_at=at)
    return rows.select(list(ISSUED_SCORES.schema)).cast(ISSUED_SCORES.schema)


def as_issued(issue: Issue) -> pl.DataFrame:
    return with_assigned(issue.read("scores"), issue.read("assigned_values"), issue.read("peer_groups"))


def with_assigned(
    scores: pl.DataFrame, assigned_values: pl.DataFrame, peer_groups: pl.DataFrame
) -> pl.DataFrame:
    return against(scores, assigned_values, peer_groups, _AGAINST)

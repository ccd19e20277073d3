"""What a laboratory is told of earlier rounds. It comes from their scores as last issued."""

import datetime
from collections import deque
from collections.abc import Sequence

import polars as pl

from ilc_ops.history.trends import STEP as TRENDS
from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from ilc_ops.settings.history import CHARTED_ROUNDS
from ilc_ops.step import Tables, joined
from warehouse.contracts.record import ISSUED_SCORES
from warehouse.home import Home
from warehouse.issuing import frozen
from warehouse.issuing.tables import scores_of
from warehouse.release import Release


def trends_as_told(release: Release, scheme: str, round_name: str) -> Tables:
    """`lab_trends` and `lab_alerts` of the charted rounds, or nothing where the release's own will do.

    The release follows current scores, which a later file or setting may have moved from the issued ones.
    """
    rounds = release.rounds(scheme)
    rounds = rounds[: rounds.index(round_name) + 1]
    differing = release.scan("findings", scheme).filter(code=DIFFERS_FROM_ISSUE).collect()["round"]
    moved = set(differing) & set(rounds[:-1])
    if not moved:
        return {}

    def tables(name: str) -> Tables:
        source = frozen.load(release.home, scheme, name) if name in moved else release
        place = {"rounds": release.read("rounds", scheme, name)}
        return place | {table: source.read(table, scheme, name) for table in TRENDS.needs}

    return joined(deque(TRENDS.through(map(tables, rounds), release.scheme(scheme)), CHARTED_ROUNDS))


def issued_scores(
    home: Home, scheme: str, rounds: Sequence[str], until: datetime.datetime | None = None
) -> pl.DataFrame:
    """The latest version of each of these rounds that is issued, or that was by `until`."""
    found, facts = [ISSUED_SCORES.schema.to_frame()], frozen.issued(home, scheme)
    for name in rounds:
        versions = (frozen.Issue(home, scheme, fact) for fact in reversed(facts.get(name, [])))
        if last := next((each for each in versions if until is None or each.issued_at <= until), None):
            found.append(scores_of(last))
    return pl.concat(found)

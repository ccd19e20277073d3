"""Scoring within peer groups: `scores`, `peer_groups` and `entry_scores`.

Each group is evaluated as a scheme of its own, by the engine's other steps. All the groups go through them at
once, stacked, with a group's number in the column `scheme`.
"""

import numpy as np
import polars as pl

from ilc_ops.engine.assignment import assigned
from ilc_ops.engine.labs import DECIDING, USABLE, Reason, by_measurand
from ilc_ops.engine.messages import tell
from ilc_ops.engine.plan import setting
from ilc_ops.engine.precision import estimates
from ilc_ops.engine.scoring import scores
from ilc_ops.engine.scoring.entries import Entries
from ilc_ops.engine.screening import lab_stats
from ilc_ops.model import findings, keys
from ilc_ops.model.peers import ALL, GROUP, NONE
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import OnDemand, Tables, of_first_entries

_NO_GROUP = dict.fromkeys(GROUP, pl.lit(None, pl.String))
_UNGROUPED = pl.DataFrame(
    [(None, None), (ALL, None), (NONE, None)], dict.fromkeys(GROUP, pl.String), orient="row"
)
_BY = setting("peers.by")
# Whatever the group, these are the same as for all laboratories together.
_TOLD_ONCE = (
    *("values-clash", "no-given-value", "no-uncertainty", "expert-absent"),
    *("inhomogeneous", "unstable", "items-not-judged", "too-few-items"),
)


def score(tables: Tables, scheme: Scheme) -> Tables:
    """Each entry in the narrowest group that is large enough and gives scores, else among all."""
    if not scheme.has_peers:
        made = scores.score(tables, scheme)
        table = made["scores"].with_columns(**_NO_GROUP)
        groups = tables["assigned_values"].clear().with_columns(**_NO_GROUP, entered=0, scored=0)
        entries = table.clear().with_columns(entry=0, method=pl.lit(""), instrument=pl.lit(""))
        return _tables(table, groups, entries, made["findings"])

    entered = Entries.of(tables["results"], tables["lab_stats"], scheme)
    cells = by_measurand(entered.cells, scheme)
    everyone = _uncounted(entered.cells, pl.col("entry") > 1)
    among_all = scores.score({"lab_stats": everyone, "assigned_values": tables["assigned_values"]}, scheme)
    members = _members(cells)
    large = members.having(pl.col("entered") >= setting("peers.min_labs"))
    values, in_groups, found = _evaluated(large, entered, tables, scheme)

    # A row of `offered` for each entry: the last is for one that is not scored.
    overall = among_all["scores"].drop(*keys.CELL)
    places = large.rows("group", "at", "rank").with_columns(signal=in_groups["signal"]).with_row_index("row")
    places = places.filter(pl.col("signal").is_not_null().any().over("group"))
    offered = pl.concat([overall, in_groups.drop(*keys.CELL), overall.clear(1)])
    has_peers = cells.array(_BY.list.len() > 0)
    row = np.where(
        has_peers & ~cells.array(setting("peers.fall_back")), offered.height - 1, np.arange(overall.height)
    )
    group = members.groups.count + np.select([~has_peers, row < overall.height], [0, 1], 2)
    for _, own in sorted(places.partition_by("rank", as_dict=True).items(), reverse=True):
        row[own["at"]], group[own["at"]] = own["row"] + overall.height, own["group"]
    names = pl.concat([members.heads.select(GROUP), _UNGROUPED])
    table = entered.cells.select(keys.CELL).hstack(offered[row]).hstack(names[group])
    table = table.with_columns(pl.col(pl.Boolean).fill_null(False), overall["mean"])

    scored = np.bincount(group, minlength=names.height)[: members.groups.count]
    figures = frames.placed(values.drop(*keys.MEASURAND), values["scheme"].cast(pl.Int64), len(scored))
    heads = members.heads.select(*keys.MEASURAND, *GROUP, "entered", scored=scored).hstack(figures)
    described = table.hstack(entered.cells.select("entry", "method", "instrument"))
    fallen = Grouped.by(table.filter(peer_by=ALL), keys.MEASURAND).agg(entries=pl.len())
    told = [
        _breakdowns(fallen, tables, scheme),
        among_all["findings"].join(
            table.filter(pl.col("peer_by") != ALL), [*keys.MEASURAND, "lab"], "anti", maintain_order="left"
        ),
        _of_groups(found, heads, table),
        tell(table.filter(peer_by=NONE).unique(keys.CELL, maintain_order=True), "no-peer-group"),
        tell(fallen, "scored-among-all"),
    ]
    first = entered.cells["entry"] == 1
    several = described.filter(~(first & first.shift(-1, fill_value=True)))
    return _tables(table.filter(first), heads, several, findings.gather(told))


def _members(cells: Grouped) -> Grouped:
    """The entries of every group. A laboratory is `counted` by its first entry there."""
    parts: list[pl.DataFrame] = []
    spellings: list[pl.DataFrame] = []
    for kind in ("instrument", "method"):
        rank = _BY.list.eval(pl.element().index_of(kind)).list.first()
        own = cells.define(rank=rank).having(pl.col("rank").is_not_null())
        rows = own.where(pl.col(kind).is_not_null()).rows(
            kind, "rank", "first_entry", at="cell", measurand="group", usable=USABLE & DECIDING
        )
        spelling, texts = frames.numbered(rows, kind)
        name = frames.numbered(Entries.folded(texts[kind]).to_frame(), kind)[0][spelling]
        before = sum(each.height for each in spellings)
        parts.append(rows.drop(kind).with_columns(name=name + before, spelling=spelling + before))
        spellings.append(texts.select(peer_by=pl.lit(kind), peer_group=kind).head(texts.height))
    rows, names = pl.concat(parts), pl.concat(spellings)
    code = frames.wholes(rows["measurand"]) * max(names.height, 1) + frames.wholes(rows["name"])
    rows = rows.with_columns(code=code)[np.argsort(code, kind="stable")]
    rows = rows.with_columns(counted=frames.changes(rows["code", "first_entry"]))
    members = Grouped.by(rows, ["code"], "measurand")
    heads = members.agg(spelling=pl.min("spelling"), entered=(pl.col("counted") & pl.col("usable")).sum())
    named = cells.heads[heads["measurand"]].hstack(names[heads["spelling"]])
    return members.with_heads(named).define(heads["entered"])


def _evaluated(
    members: Grouped, entries: Entries, tables: Tables, scheme: Scheme
) -> tuple[pl.DataFrame, ...]:
    """The groups' assigned values, a score for each member, and the findings."""
    rows = members.define(scheme=pl.int_range(pl.len()).cast(pl.String)).rows("scheme", "at", "counted")
    counted, others = rows.filter("counted"), rows.filter(~pl.col("counted"))
    results = entries.results_of(counted["at"], counted["scheme"])
    made = {**lab_stats.screened(results, scheme), "results": results}

    def fetch(name: str) -> pl.DataFrame:
        if name == "precision_estimates":
            return estimates.estimate_precision(own, scheme)[name]
        return made[name] if name in made else tables[name]

    own = OnDemand(tables, fetch)
    values, everyone = assigned.assign(own, scheme, scored_against=True), made["lab_stats"]
    if others.height:
        apart = entries.cells.select(everyone.columns)[others["at"]].with_columns(others["scheme"])
        order = np.argsort(np.argsort(~rows["counted"].to_numpy(), kind="stable"))
        everyone = pl.concat([everyone, _uncounted(apart, pl.lit(True))])[order]
    scored = scores.score({**values, "lab_stats": everyone}, scheme)
    found = findings.gather([values["findings"], scored["findings"]])
    return values["assigned_values"], scored["scores"], found


def _breakdowns(among_all: pl.DataFrame, tables: Tables, scheme: Scheme) -> pl.DataFrame:
    """That of all laboratories together matters only where somebody is scored among all."""
    broken = among_all.join(tables["assigned_values"].drop_nulls("breakdown"), keys.MEASURAND, "semi")
    if broken.is_empty():
        return findings.gather([])
    found = assigned.assign(of_first_entries(tables), scheme, scored_against=True)["findings"]
    found = found.filter(code="consensus-broke-down")
    return found.join(broken, keys.MEASURAND, "semi", maintain_order="left")


def _uncounted(cells: pl.DataFrame, which: pl.Expr) -> pl.DataFrame:
    """Those cells are scored, but have no part in the value, like ones that a decision excludes."""
    apart = which & USABLE
    reason = pl.when(apart).then(pl.lit(Reason.DECISION.value)).otherwise("excluded_by")
    return cells.with_columns(retained=pl.col("retained") & ~apart, excluded_by=reason)


def _of_groups(found: pl.DataFrame, groups: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """What the engine found in the groups that anyone is scored in, under their names."""
    found = found.filter(~pl.col("code").is_in(_TOLD_ONCE))
    found = found.with_columns(groups.select("scheme", *GROUP, "scored")[found["scheme"].cast(pl.UInt32)])
    here = table.select(*keys.MEASURAND, "lab", *GROUP, here=True)
    if not frames.is_empty(found["lab"]):
        found = frames.left_join(found, here.unique(), here.columns[:-1])
        found = found.filter(pl.col("lab").is_null() | pl.col("here"))
    named = pl.format("In the {} group {}: {}", *GROUP, "message")
    return found.filter(pl.col("scored") > 0).with_columns(message=named).select(list(findings.SCHEMA))


def _tables(scored: pl.DataFrame, groups: pl.DataFrame, entries: pl.DataFrame, found: pl.DataFrame) -> Tables:
    group = (*keys.MEASURAND, *GROUP, "entered", "scored")
    entry = (*keys.CELL, "entry", "method", "instrument")
    return {
        "scores": scored,
        "peer_groups": frames.finished(groups, *group, *groups.drop(group).columns),
        "entry_scores": entries.select(*entry, pl.exclude(entry)),
        "findings": found,
    }

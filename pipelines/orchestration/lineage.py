"""The graph that Dagster shows, worked out from the stages of a run and the tables' contracts."""

from dataclasses import dataclass
from graphlib import TopologicalSorter

from pipelines.incremental import graph
from pipelines.incremental.staleness import CODE_VERSION
from warehouse.contracts import TABLES, history, precision, record, scoring, screening

RELEASE, REPORTS, ROUNDS = "release", "reports", "published_rounds"
INPUTS = {
    graph.INBOXES: "The laboratories' files, in schemes/*/inbox.",
    graph.SETTINGS: "Each scheme's scheme.toml, decisions, given values, test items and remarks.",
    graph.FROZEN: "The rounds that `ilc issue` has frozen.",
}
# In the order in which data flows through them.
GROUPS = ("inputs", "record", "laboratory_statistics", "precision", "scores", "history", "published")
_DECLARED = {
    table.name: group
    for module, group in zip((record, screening, precision, scoring, history), GROUPS[1:], strict=False)
    for table in module.TABLES
}
STAGE_OF = {table: stage for stage in graph.STAGES for table in stage.tables}


@dataclass(frozen=True)
class Node:
    """`parents` leaves out what it reads that is upstream of another parent, since that edge says nothing."""

    group: str
    parents: tuple[str, ...] = ()
    code_version: str | None = None


def _nodes() -> dict[str, Node]:
    reads = {table: stage.tables[table] for table, stage in STAGE_OF.items()}
    reads |= {RELEASE: set(TABLES), REPORTS: {RELEASE}, ROUNDS: {RELEASE}}
    nodes = dict.fromkeys(INPUTS, Node(GROUPS[0]))
    upstream: dict[str, set[str]] = {}
    for name in TopologicalSorter({name: sorted(read) for name, read in reads.items()}).static_order():
        direct = reads.get(name, set())
        # A table that is kept only for later steps cannot be read, so it is no asset.
        upstream[name] = (direct & nodes.keys()).union(*(upstream[each] for each in direct))
        if name in INPUTS or (name in STAGE_OF and name not in TABLES):
            continue
        parents = upstream[name].difference(*(upstream[each] for each in upstream[name]))
        step = STAGE_OF[name].name if name in STAGE_OF else name
        group = _group(name, max(GROUPS.index(nodes[each].group) for each in parents))
        nodes[name] = Node(group, tuple(sorted(parents)), f"{step} {CODE_VERSION}")
    return nodes


def _group(name: str, latest_parent: int) -> str:
    """That of its contract, but never one before a parent's. What the record adds at the end is published."""
    declared = _DECLARED.get(name, GROUPS[latest_parent])
    if name not in TABLES or (declared == "record" and latest_parent > GROUPS.index("record")):
        return GROUPS[-1]
    return GROUPS[max(GROUPS.index(declared), latest_parent)]


NODES = _nodes()  # Parents come first.

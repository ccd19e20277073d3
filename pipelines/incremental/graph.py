"""The stages of a run, worked out from the engine's steps and the table contracts."""

from collections.abc import Iterator
from dataclasses import dataclass

from ilc_ops.evaluation import STEPS
from ilc_ops.step import Step
from warehouse.contracts import TABLES
from warehouse.issuing import COMPARED

# What the coordinator and the laboratories supply.
INBOXES, SETTINGS, FROZEN = "inboxes", "scheme_settings", "issued_rounds"
TAKE_IN, ISSUED, DIFFERENCES, FINDINGS = "take_in", "issued", "issue_differences", "findings"
_ISSUED_TABLES = ("issues", "issued_scores")

# History goes round by round on one core. So it comes as early as it can, and the steps that nothing but the
# whole scheme waits for go on BESIDE it, on the others.
_NEEDED = {table for step in STEPS if step.reach != "scheme" for table in step.needs}
_FIRST = [step for step in STEPS if _NEEDED.intersection(step.makes)]
_IN_TURN = [step for step in STEPS if step.reach == "history"]
BESIDE = [step for step in STEPS if step.reach == "round" and step not in _FIRST]


@dataclass(frozen=True)
class Stage:
    """Work that finishes some tables. `tables` gives each with those that it is made from."""

    name: str
    tables: dict[str, set[str]]
    steps: tuple[Step, ...] = ()


def _stages() -> Iterator[Stage]:
    # A table that several steps make is finished by the last. Any step may add findings.
    finisher = {table: step for step in STEPS for table in step.makes if table != FINDINGS}
    elsewhere = (*finisher, *_ISSUED_TABLES, DIFFERENCES, FINDINGS)
    recorded = ["submissions", "results", *(name for name in TABLES if name not in elsewhere)]
    sources = {"submissions": {INBOXES, SETTINGS}, "rounds": {"results", SETTINGS}}
    yield Stage(TAKE_IN, {name: sources.get(name, {"submissions", SETTINGS}) for name in recorded})
    yield Stage(ISSUED, {name: {FROZEN} for name in _ISSUED_TABLES})

    def own(step: Step) -> list[str]:
        return [table for table in step.makes if finisher.get(table) is step]

    def inputs(step: Step) -> set[str]:
        return {*step.needs, *step.recalls, SETTINGS, *(() if step.reach == "round" else ["rounds"])}

    waiting: list[Step] = []  # Steps that finish no table run with the one that finishes theirs.
    for step in (*_FIRST, *_IN_TURN, *(step for step in STEPS if step not in (*_FIRST, *_IN_TURN))):
        if not own(step):
            waiting.append(step)
            continue
        tables = {}
        for table in own(step):
            tables[table] = inputs(step)
            for other in STEPS:
                if other is not step and table in other.makes:
                    tables[table] |= inputs(other) - {table}
        helpers = [other for other in waiting if set(other.makes) & set(tables)]
        waiting = [other for other in waiting if other not in helpers]
        yield Stage(step.name, tables, (*helpers, step))
    yield Stage(DIFFERENCES, {DIFFERENCES: {FROZEN, *COMPARED}})
    # A finding comes from what its step reads, and not from the tables made beside it.
    sources_of_findings = {"submissions", DIFFERENCES}.union(*(inputs(step) for step in STEPS if step.finds))
    yield Stage(FINDINGS, {FINDINGS: sources_of_findings}, tuple(waiting))


STAGES = tuple(_stages())

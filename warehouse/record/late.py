"""Keeping late results out of the consensus, where the setting `late` says so."""

import dataclasses
from collections.abc import Mapping, Sequence

import polars as pl

from ilc_ops.settings.scheme import Scheme
from warehouse.record.decisions import Decision
from warehouse.record.round_state import Outcome


def with_exclusions(scheme: Scheme, outcomes: Mapping[str, Outcome], decisions: Sequence[Decision]) -> Scheme:
    """The scheme with a decision for each late cell, which is then scored, traced and frozen like any other.

    A cell that the coordinator has decided on is left to that decision, so `keep` forgives lateness.
    """
    lines = []
    rounds = scheme.names["round"]
    for name, outcome in ((name, outcome) for name, outcome in outcomes.items() if outcome.cells):
        settings_of, deadline = scheme.for_round(name).settings_of, scheme.rounds[name].deadline
        decided = [
            each
            for each in decisions
            if rounds.key(each.line.get("round", name)) == rounds.key(name)
            and each.line.keys().isdisjoint(("day", "replicate"))
        ]
        for lab, cells in outcome.cells.items():
            out = [
                {"property": measured, "level": level, "stage": stage}
                for measured, level, stage, late in cells
                if late
                and settings_of(measured).late == "exclude"
                and not any(each.covers((measured, level, stage, lab, 1), scheme.names) for each in decided)
            ]
            reason = f"Received after the deadline of {deadline}"
            line = {"round": name, "lab": lab, "action": "exclude", "reason": reason, "public_reason": reason}
            lines += [line] if len(out) == len(cells) else [line | cell for cell in out]
    if not lines:
        return scheme
    made = pl.DataFrame(lines, schema=scheme.decisions.schema)
    return dataclasses.replace(scheme, decisions=pl.concat([scheme.decisions, made]))

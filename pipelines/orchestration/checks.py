"""What a coordinator wants to hear of, as Dagster's checks. None of it stops a run."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from pipelines.orchestration.lineage import RELEASE
from warehouse.summary import Summary

CONTRACT = "contract"
ABOUT_CONTRACT = "Declared columns and types, no null where required, no NaN, and a unique key."


@dataclass(frozen=True)
class Check:
    """`troubles` gives a line for each thing that is wrong, from the run's summary and the findings."""

    name: str
    asset: str
    description: str
    troubles: Callable[[Summary, pl.DataFrame], list[str]]
    severe: bool = False


def _found(code: str) -> Callable[[Summary, pl.DataFrame], list[str]]:
    place = pl.concat_str("scheme", "round", "property", "level", separator=", ", ignore_nulls=True)
    line = pl.concat_str(place, "message", separator=": ")
    return lambda _, findings: findings.filter(code=code).select(line).to_series().to_list()


CHECKS = (
    Check(
        "no_input_held",
        RELEASE,
        "No finding is an error.",
        lambda run, _: [f"{scheme.name}: {error}" for scheme in run.schemes for error in scheme.errors],
    ),
    Check(
        "every_scheme_ran",
        RELEASE,
        "No scheme kept its last tables.",
        lambda run, _: [f"{scheme.name}: {scheme.problem}" for scheme in run.schemes if scheme.problem],
        severe=True,
    ),
    Check(
        "consensus_holds",
        "assigned_values",
        "No consensus broke down.",
        _found("consensus-broke-down"),
        severe=True,
    ),
    Check(
        "issues_still_hold",
        "issue_differences",
        "No round has changed since it was issued.",
        _found(DIFFERS_FROM_ISSUE),
    ),
    Check(
        "everyone_reported", "participation", "No laboratory's results are wanting.", _found("not-reported")
    ),
)

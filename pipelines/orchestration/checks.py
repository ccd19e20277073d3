"""What a coordinator wants to hear of, as Dagster's checks. None of it stops a run."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from pipelines.orchestration.lineage import RELEASE
from warehouse.release import Release

CONTRACT = "contract"
_NOT_RUN = "scheme-not-run"
ABOUT_CONTRACT = "Declared columns and types, no null where required, no NaN, and a unique key."


@dataclass(frozen=True)
class Check:
    """`troubles` gives a line for each thing that is wrong, from the release and its findings."""

    name: str
    asset: str
    description: str
    troubles: Callable[[Release, pl.DataFrame], list[str]]
    severe: bool = False


def _lines(findings: pl.DataFrame) -> list[str]:
    place = pl.concat_str(
        "scheme", "round", "property", "level", "source_file", separator=", ", ignore_nulls=True
    )
    return findings.select(pl.concat_str(place, "message", separator=": ")).to_series().to_list()


def _found(code: str) -> Callable[[Release, pl.DataFrame], list[str]]:
    return lambda _, findings: _lines(findings.filter(code=code))


def _held(_: Release, findings: pl.DataFrame) -> list[str]:
    return _lines(findings.filter(pl.col("code") != _NOT_RUN, severity="error"))


def _awaited(release: Release, findings: pl.DataFrame) -> list[str]:
    """An issued round awaits nobody. Counting it would keep the check red for ever."""
    issued = release.scan("issues").select("scheme", "round").collect()
    silent = findings.filter(code="not-reported")
    return _lines(silent.join(issued, on=["scheme", "round"], how="anti", maintain_order="left"))


CHECKS = (
    Check("no_input_held", RELEASE, "No finding about the input is an error.", _held),
    Check(
        "every_scheme_ran",
        RELEASE,
        "No scheme kept its last tables.",
        _found(_NOT_RUN),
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
        "everyone_reported",
        "participation",
        "No round that is still to be issued lacks a laboratory.",
        _awaited,
    ),
)

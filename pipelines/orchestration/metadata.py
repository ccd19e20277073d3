"""What the UI shows of a table and of a release. Dagster plots each number over the runs."""

import re
from typing import Any

import dagster as dg
import polars as pl

from pipelines.incremental.building import Build
from pipelines.orchestration.lineage import STAGE_OF
from warehouse import parts
from warehouse.contracts import TABLES
from warehouse.release import Release
from warehouse.summary import Summary

_PREVIEW_ROWS = 8
# The columns previewed after the key. None holds a laboratory's own words: a team's UI has other readers.
_PREVIEWS = {
    "results": ("value", "unit"),
    "lab_stats": ("n", "mean", "sd", "retained"),
    "precision_estimates": ("labs", "mean", "sd_repeatability", "sd_reproducibility", "unit"),
    "assigned_values": ("method", "labs", "assigned_value", "u_assigned", "sd_pt", "unit"),
    "scores": ("mean", "z", "signal", "official"),
    "lab_alerts": ("message",),
}


def of_table(build: Build, release: Release, name: str) -> dict[str, Any]:
    found = release.parts(name)
    metadata = {
        "dagster/row_count": sum(part.rows for part in found),
        "release": dg.MetadataValue.text(str(release.id)),
        "rounds_computed": dg.MetadataValue.json(build.rounds_computed(STAGE_OF[name])),
    }
    if name in _PREVIEWS and found:
        table = TABLES[name]
        rows = parts.scan(build.home.tables, found[-1:], table.schema).head(_PREVIEW_ROWS)
        shown = rows.select(*dict.fromkeys([*table.key, *_PREVIEWS[name]]))
        records = shown.with_columns(pl.selectors.temporal().cast(pl.String)).collect().to_dicts()
        metadata["preview"] = dg.MetadataValue.table([dg.TableRecord(each) for each in records])
    return metadata


def of_release(summary: Summary, release: Release) -> dict[str, Any]:
    entries = release.manifest.schemes.values()
    standing = [part for entry in entries for part in entry.parts("lab_alerts", list(entry.rounds)[-1:])]
    actions = release.scan("scores").select(((pl.col("signal") == "action") & pl.col("official")).sum())
    held = release.scan("submissions").select((pl.col("status") == "held").sum())
    return {
        "release": dg.MetadataValue.text(str(release.id)),
        "results": sum(part.rows for part in release.parts("results")),
        "action_signals": actions.collect().item(),
        "alerts": sum(part.rows for part in standing),
        "held_files": held.collect().item(),
        "summary": dg.MetadataValue.md(markdown(summary)),
        "path": dg.MetadataValue.path(release.home.catalog),
    }


def markdown(summary: Summary) -> str:
    """The summary's lines as a list. File names and laboratories' text stay text."""
    items = []
    for line in summary.text().splitlines():
        text = re.sub(r"[\\`*_\[\]<>&|~#!@]|:(?=/)|(?<=www)\.", r"\\\g<0>", line.strip())
        items.append(f"{'  ' * line.startswith(' ')}- {text}")
    return "\n".join(items)

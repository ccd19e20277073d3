"""The partitions of `published_rounds`: one for each round of each scheme."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import dagster as dg
import polars as pl

from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from warehouse.manifest import digest
from warehouse.release import Release


@dataclass(frozen=True)
class Partition:
    scheme: str
    round: str
    standing: str
    version: str

    @property
    def key(self) -> str:
        """SCHEME/ROUND, with escapes for what the UI reads as a list or a range of keys."""
        return re.sub(r"[%,|\[\]\x00-\x1f]|\.(?=\.)", _escaped, f"{self.scheme}/{self.round}")


def _escaped(match: re.Match[str]) -> str:
    return f"%{ord(match[0]):02X}"


def named(keys: Iterable[str]) -> dict[str, list[str]]:
    """The rounds of these keys, by scheme."""
    rounds: dict[str, list[str]] = {}
    for key in keys:
        scheme, _, name = unquote(key).partition("/")
        rounds.setdefault(scheme, []).append(name)
    return rounds


def partitions(release: Release, findings: pl.DataFrame) -> Iterator[Partition]:
    """A round's version changes with its own rows and its standing, and with no other round's."""
    issues = release.scan("issues").group_by("scheme", "round").agg(pl.max("version")).collect()
    issued = {(scheme, name): version for scheme, name, version in issues.rows()}
    changed = set(findings.filter(code=DIFFERS_FROM_ISSUE).select("scheme", "round").rows())
    held = set(findings.filter(severity="error").select("scheme", "round").rows())
    for scheme, entry in release.manifest.schemes.items():
        for name in entry.rounds:
            standing = f"issued as version {issued[scheme, name]}" if (scheme, name) in issued else "draft"
            standing += ", changed since" * ((scheme, name) in changed)
            standing += ", with held input" * ((scheme, name) in held)
            pieces = (by_round[name] for by_round in entry.pieces.values() if name in by_round)
            content = sorted(part.sha256 for piece in pieces for part in piece.parts.values())
            yield Partition(scheme, name, standing, digest(standing, content))


def metadata(release: Release, partition: Partition) -> dict[str, Any]:
    from ilc_ops.model.signals import COUNTS
    from pipelines.incremental import reporting

    scheme, name = partition.scheme, partition.round
    entry, scores = release.manifest.schemes[scheme], release.read("scores", scheme, name)
    report = reporting.current_report(release, scheme, name)
    return {
        "standing": partition.standing,
        "results": sum(part.rows for part in entry.parts("results", [name])),
        "laboratories": release.read("lab_stats", scheme, name)["lab"].n_unique(),
        "measurands": sum(part.rows for part in entry.parts("assigned_values", [name])),
        "warning_signals": scores.filter("official", signal="warning").height,
        "action_signals": scores.filter("official", signal="action").height,
        "not_assessed": scores.select(COUNTS["not_assessed"]).item(),
        "beyond_uncertainty": scores.select(COUNTS["beyond_uncertainty"]).item(),
        "report": dg.MetadataValue.path(report) if report else "None yet. Materialise this partition for it.",
    }

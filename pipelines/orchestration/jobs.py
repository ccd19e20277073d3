"""The one job."""

from typing import Any

import dagster as dg

from pipelines.orchestration.names import JOB, Names


def console(level: str) -> dict[str, Any]:
    """Run configuration for how much is printed. The UI has every event regardless."""
    return {"loggers": {"console": {"config": {"log_level": level}}}}


def update(names: Names, keys: set[dg.AssetKey], config: dict[str, Any] | None = None) -> Any:
    """It names its assets, so that it takes in none of a team's."""
    return dg.define_asset_job(
        names.of(JOB),
        dg.AssetSelection.assets(*sorted(keys)),
        description="Takes in the inboxes, computes what changed, and publishes.",
        config=config,
    )

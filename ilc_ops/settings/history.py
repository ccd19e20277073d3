"""Settings of the charts that follow a laboratory over the rounds."""

from typing import Annotated

from msgspec import Meta

from ilc_ops.settings.section import Section

CHARTED_ROUNDS = 40  # The most in a control chart, and so the most history that an issue has to keep.


class Trends(Section, frozen=True):
    """Alarms and alerts over the rounds."""

    false_alarm_rate: Annotated[
        float, Meta(gt=0, le=0.1, description="The share of a sound laboratory's rows that each alarm marks.")
    ] = 0.01
    false_discovery_rate: Annotated[
        float, Meta(gt=0, le=0.5, description="The share of a round's alerts that may be false, on average.")
    ] = 0.05
    min_bias: Annotated[
        float, Meta(ge=0, description="The least bias or difference of methods worth listing, in sd_pt.")
    ] = 0.5
    min_ratio: Annotated[
        float, Meta(ge=1, description="The least scatter or repeatability worth listing, over the peers'.")
    ] = 1.5
    recent_rounds: Annotated[
        int,
        Meta(
            ge=2, le=40, description="A laboratory's latest rounds that `rsz_recent` and `rlp_recent` cover."
        ),
    ] = 6
    regular_rounds: Annotated[
        int, Meta(ge=1, description="Rounds in a row after which a laboratory's absence is an alert.")
    ] = 3

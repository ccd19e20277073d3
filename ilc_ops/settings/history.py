"""Settings of the charts that follow a laboratory over the rounds."""

from ilc_ops.settings.section import Section


class Trends(Section, frozen=True):
    """Alarms and alerts over the rounds."""

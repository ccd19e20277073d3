"""Settings that only reports read."""

from ilc_ops.settings.section import Section


class Report(Section, frozen=True):
    """What reports say about the provider and the study."""

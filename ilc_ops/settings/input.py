"""Settings that say how to read submissions."""

from ilc_ops.settings.section import Section


class Input(Section, frozen=True):
    """How to read the laboratories' files, where they cannot speak for themselves."""

"""Protocols: named sets of settings, one file each in `presets/`."""

from functools import cache
from pathlib import Path
from typing import Any, Literal

from ilc_ops.errors import InputError, nearest
from ilc_ops.settings.section import Section, convert, read_toml

_PRESETS = Path(__file__).with_name("presets")
NAMES = tuple(sorted(path.stem for path in _PRESETS.glob("*.toml")))


class Protocol(Section, frozen=True):
    """A preset. `settings` holds what differs from the defaults of `Settings`."""

    name: str
    title: str
    source: str
    report: Literal["cepi", "proficiency", "validation", "precision", "harmonised", "equivalence"]
    settings: dict[str, Any]
    purpose: str = ""  # What to choose it for, in a coordinator's words.

    @property
    def gives_scores(self) -> bool:
        """A study judges a method. Its documents define no score, so no participant is told one."""
        return self.report in ("cepi", "proficiency", "equivalence")


@cache
def protocol(name: str) -> Protocol:
    """The preset of that name."""
    if name not in NAMES:
        raise InputError(f"'{name}' is not a protocol. {nearest(name, NAMES)}")
    return convert({"name": name, **read_toml(_PRESETS / f"{name}.toml")}, Protocol, name)

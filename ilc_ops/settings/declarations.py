"""What a scheme says about its rounds, levels and laboratories."""

import datetime
from typing import Annotated

from msgspec import Meta

from ilc_ops.settings.section import Section

Aliases = Annotated[tuple[str, ...], Meta(description="Other spellings that mean the same.")]


class Round(Section, frozen=True):
    """One round of the scheme."""

    date: Annotated[datetime.date | None, Meta(description="Orders the rounds.")] = None
    deadline: Annotated[
        datetime.date | None, Meta(description="Results received after this day are marked late.")
    ] = None
    aliases: Aliases = ()


class Level(Section, frozen=True):
    """One level: a material or sample."""

    description: Annotated[str | None, Meta(description="What the material is.")] = None
    certified: Annotated[bool, Meta(description="It is a certified reference material.")] = False
    aliases: Aliases = ()


class Lab(Section, frozen=True):
    """One laboratory, under its code."""

    name: Annotated[str | None, Meta(description="Shown only to the laboratory itself.")] = None
    email: Annotated[
        str | None, Meta(description="Where `ilc mail` writes to. Separate several with semicolons.")
    ] = None
    country: Annotated[str | None, Meta(description="Counted by the design checks.")] = None
    aliases: Aliases = ()

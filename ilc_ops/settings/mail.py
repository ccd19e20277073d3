"""Settings of `ilc mail`: the server, and the provider's own words."""

import re
from typing import Annotated

from msgspec import Meta

from ilc_ops.errors import nearest
from ilc_ops.settings.section import Section

FIELDS = ("lab", "name", "scheme", "round", "deadline", "provider", "contact", "issue", "changes")
FIELD = re.compile(r"\{(\w+)\}")


class Wording(Section, frozen=True):
    """What one kind of message says. A field in braces, such as {name}, is filled in for each laboratory."""

    subject: Annotated[str | None, Meta(description="In place of the usual subject.")] = None
    text: Annotated[str | None, Meta(description="In place of the usual text.")] = None

    def __post_init__(self) -> None:
        for field in FIELD.findall(f"{self.subject} {self.text}"):
            if field not in FIELDS:
                raise ValueError(f"{{{field}}} is not a field. {nearest(field, FIELDS).removesuffix('.')}")


class Mail(Section, frozen=True):
    """For `ilc mail`. It may stand in ilc.toml and in scheme.toml, whose keys win."""

    sender: Annotated[
        str | None, Meta(description="The address that mail comes from, such as PT office <pt@example.org>.")
    ] = None
    host: Annotated[str | None, Meta(description="The SMTP server, for --send.")] = None
    port: Annotated[
        int, Meta(ge=1, le=65535, description="Its port. 465 is TLS from the start; any other uses STARTTLS.")
    ] = 587
    user: Annotated[
        str | None, Meta(description="The account, whose password is in the variable ILC_MAIL_PASSWORD.")
    ] = None
    forms: Wording = Wording()
    reminders: Wording = Wording()
    reports: Wording = Wording()
    amendments: Wording = Wording()

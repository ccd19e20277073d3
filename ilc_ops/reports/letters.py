"""The message that one laboratory gets. Nothing that a person wrote can become a header."""

import email.policy
import hashlib
import re
from collections.abc import Mapping, Sequence
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate

from ilc_ops.errors import InputError
from ilc_ops.intake.reading import quoted
from ilc_ops.settings.mail import FIELD, Wording

Attachment = tuple[str, bytes]

# The subject, and the paragraphs between greeting and signature. One with an empty field is left out.
_USUAL = {
    "forms": (
        "{scheme}, round {round}: your results form",
        "Attached is your form for round {round} of {scheme}. Your laboratory's code is {lab}.",
        "Please fill in the shaded cells, and return the form to {contact}.",
        "The deadline is {deadline}.",
    ),
    "reminders": (
        "{scheme}, round {round}: we have no results from you yet",
        "We have not yet received your results for round {round} of {scheme}. Your form is attached again.",
        "The deadline is {deadline}.",
        "Please return it to {contact}, or tell us if you will not take part.",
    ),
    "reports": (
        "{scheme}, round {round}: your report",
        "Attached are your own report and the general report on round {round} of {scheme}. "
        "Your laboratory appears in them under the code {lab}, which you should keep confidential.",
        "Please send questions or an appeal to {contact}.",
    ),
    "amendments": (
        "{scheme}, round {round}: amended report (issue {issue})",
        "The reports on round {round} of {scheme} have been amended. Issue {issue} is attached, and replaces "
        "what you have had before. It opens with what changed. Your laboratory's code is {lab}.",
        "{changes}",
        "Please send questions or an appeal to {contact}.",
    ),
}
_TYPES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}
_ATOM = r"[A-Za-z0-9!#$%&'*+/^_`{|}~=-]+"
_MAILBOX = re.compile(rf"(?:mailto:)?({_ATOM}(?:\.{_ATOM})*)@([\w-]+(?:\.[\w-]+)*)")
_POLICY = email.policy.SMTP.clone(cte_type="7bit")


def mailbox(text: str) -> Address:
    """One address, bare or as `Name <address>`."""
    named = re.fullmatch(r"([^<>@\r\n]*)<([^<>]*)>", text.strip())
    found = _MAILBOX.fullmatch(named[2] if named else text.strip())
    try:
        if found and len(found[0]) <= 254:
            name = _one_line(named[1]).strip('"') if named else ""
            return Address(name, found[1], found[2].encode("idna").decode().lower())
    except UnicodeError:
        pass
    raise InputError(f"{quoted(text.strip())} is not a mail address, such as lab@example.org.")


def mailboxes(text: str) -> list[str]:
    """The addresses in a laboratory's `email`."""
    pieces = re.findall(r'(?:"[^"]*"|[^;,"])+|"', text)
    found: dict[str, str] = {}
    for address in (mailbox(piece) for piece in pieces if piece.strip()):
        # A server may well take lab@example, and the bounce would not be seen.
        if "." not in address.domain:
            raise InputError(f"{quoted(address.addr_spec)} lacks the end of its domain, such as .org.")
        found.setdefault(address.addr_spec.casefold(), address.addr_spec)
    return list(found.values())


def letter(
    kind: str,
    wording: Wording,
    fields: Mapping[str, str],
    sender: Address | None,
    to: Sequence[str],
    attachments: Sequence[Attachment],
    attempt: int = 0,
) -> EmailMessage:
    """A message sent again after a fault has the same Message-ID, by which a mailbox can tell it twice."""

    def filled(text: str) -> str:
        return FIELD.sub(lambda field: _one_line(fields[field[1]]), text)

    subject, *paragraphs = _USUAL[kind]
    whole = ("Dear {name},", *paragraphs, "Kind regards", "{provider}")
    usual = "\n\n".join(each for each in whole if all(fields[name] for name in FIELD.findall(each)))
    text = filled(wording.text or usual)
    message = EmailMessage(_POLICY)
    if sender:
        message["From"] = sender
    if to:
        message["To"] = [mailbox(each) for each in to]
    message["Subject"] = _one_line(filled(wording.subject or subject))
    message["Date"] = formatdate(localtime=True)
    digest = hashlib.sha256(repr((kind, dict(fields), text, list(to), attempt)).encode())
    for _, content in attachments:
        digest.update(content)
    message["Message-ID"] = f"<{digest.hexdigest()[:32]}@{sender.domain if sender else 'ilc-ops.invalid'}>"
    message.set_content(text)
    for name, content in attachments:
        main, _, sub = _TYPES[name.rpartition(".")[2]].partition("/")
        message.add_attachment(content, main, sub, filename=name)
    return message


def _one_line(text: str) -> str:
    """Without line breaks, and without the sign that opens an encoded word, which could hide one."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split()).replace("=?", "= ?")

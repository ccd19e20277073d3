"""Handing a mailing to the SMTP server, once for each address."""

import hashlib
import ipaddress
import os
import smtplib
import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import EmailMessage

from ilc_ops import InputError
from ilc_ops.reports.letters import mailbox
from ilc_ops.settings.mail import Mail
from pipelines.actions.mail.mailing import Mailing
from warehouse.deliveries import Deliveries, Delivery
from warehouse.home import Home
from warehouse.record.ledger import now

PASSWORD = "ILC_MAIL_PASSWORD"
SECONDS = 120
TLS_PORT = 465


@dataclass
class Sending:
    """Laboratories by what became of their mail. One whose addresses fared differently is in two."""

    sent: list[str] = field(default_factory=list)
    earlier: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)


def send(
    home: Home, mailing: Mailing, again: bool = False, waiting: Callable[[], None] | None = None
) -> Sending:
    """Send what has not been delivered, or with `again` all of it. A failure stops only its own message."""
    done, server = Sending(), _Server(mailing.settings)
    with home.lock(waiting):
        record = Deliveries(home, mailing.scheme.name, mailing.round)
        record.prepare()
        # All are marked first, so that after a fault the same call without `again` finishes the job.
        for letter in mailing.letters if again else ():
            for address in letter.to:
                record.add(Delivery(now(), mailing.name, letter.lab, address, "again"))
        try:
            for letter in mailing.letters:
                due = [each for each in letter.to if not record.sent(mailing.name, letter.lab, each)]
                if letter.problem:
                    done.failed[letter.lab] = letter.problem
                    continue
                if not due:
                    done.earlier.append(letter.lab)
                    continue
                attachments = letter.attachments()
                message = mailing.message(letter, attachments, record.repeats(mailing.name, letter.lab))
                refused = server.deliver(message, due)
                sums = {name: hashlib.sha256(content).hexdigest() for name, content in attachments}
                for address in due:
                    detail = refused.get(address, str(message["Message-ID"]))
                    entry = (now(), mailing.name, letter.lab, address)
                    record.add(Delivery(*entry, "failed" if address in refused else "sent", detail, sums))
                if refused:
                    done.failed[letter.lab] = "; ".join(f"{each}: {why}" for each, why in refused.items())
                if len(refused) < len(due):
                    done.sent.append(letter.lab)
        finally:
            server.close()
    return done


class _Server:
    """Connects when there is something to send, and again after the line has dropped."""

    def __init__(self, settings: Mail) -> None:
        if not settings.host or not settings.sender:
            raise InputError("--send needs sender and host under [mail], in ilc.toml or scheme.toml.")
        self._host, self._port, self._user = settings.host, settings.port, settings.user
        self._sender, self._password = mailbox(settings.sender), os.environ.get(PASSWORD, "")
        if self._user and not self._password:
            raise InputError(f"mail.user is set, so put its password in the environment variable {PASSWORD}.")
        self._line: smtplib.SMTP | None = None
        self._reached, self._down = False, ""

    def deliver(self, message: EmailMessage, to: list[str]) -> dict[str, str]:
        """The addresses that did not get it, each with the cause."""
        if self._line is None and not self._down:
            try:
                self._connect()
            except (OSError, ValueError) as error:
                self.close()
                self._down = f"{self._host}, port {self._port}: {_cause(error)}"
                if not self._reached:
                    raise InputError(f"Nothing was sent. {self._down}") from None
        if self._line is None:
            return dict.fromkeys(to, self._down)
        try:
            refused = self._line.sendmail(self._sender.addr_spec, to, message.as_bytes())
        except OSError as error:
            # With a new connection the next message is safe from whatever state this one was left in.
            self.close()
            said = error.recipients if isinstance(error, smtplib.SMTPRecipientsRefused) else {}
            return {each: _reply(*said[each]) if each in said else _cause(error) for each in to}
        return {address: _reply(*answer) for address, answer in refused.items()}

    def _connect(self) -> None:
        verified, place = ssl.create_default_context(), (self._host, self._port, self._sender.domain)
        if self._port == TLS_PORT:
            self._line = smtplib.SMTP_SSL(*place, timeout=SECONDS, context=verified)
        else:
            self._line = smtplib.SMTP(*place, timeout=SECONDS)
            self._line.ehlo_or_helo_if_needed()
            if self._line.has_extn("starttls"):
                self._line.starttls(context=verified)
            elif not _on_this_machine(self._line):
                raise smtplib.SMTPException("it offers no TLS, so the mail would travel unprotected")
        if self._user:
            self._line.login(self._user, self._password)
        self._reached = True

    def close(self) -> None:
        if self._line is not None:
            with suppress(OSError):
                self._line.quit()
            self._line.close()
        self._line = None


def _on_this_machine(line: smtplib.SMTP) -> bool:
    return line.sock is not None and ipaddress.ip_address(line.sock.getpeername()[0]).is_loopback


def _reply(code: int, text: bytes | str) -> str:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return " ".join(f"the server said {code} {words}".split())


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}). SSL_CERT_FILE can name its authority."
        )
    if isinstance(error, smtplib.SMTPResponseException):
        return _reply(error.smtp_code, error.smtp_error)
    if isinstance(error, UnicodeError):
        return "the host, user or password has a character that cannot be sent"
    return getattr(error, "strerror", None) or str(error)

"""A real SMTP server on loopback, which can refuse an address or drop the line."""

import email
import email.policy
import socket
import ssl
import subprocess
from contextlib import contextmanager

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

PASSWORD = "only for this test"


class Postbox:
    def __init__(self):
        self.received = []  # The envelope's recipients, and the message.
        self.refused = set()
        self.drop_after = None  # From so many messages on, the line drops in the middle of each.

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.drop_after is not None and len(self.received) >= self.drop_after:
            server.transport.abort()
            return "421 Gone"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received.append((envelope.rcpt_tos, message))
        return "250 OK"

    def take(self):
        taken, self.received = self.received, []
        return taken


def certificate(folder, name="IP:127.0.0.1"):
    """A server's context, and the file by which a client can trust it."""
    key, public = folder / "key.pem", folder / "certificate.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    )
    arguments = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", public]
    subprocess.run([*command.split(), *arguments], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(public, key)
    return context, public


@contextmanager
def serving(starttls=None, tls=None):
    """With `starttls` it insists on that, and on the account `office`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def account(server, session, envelope, mechanism, given):
        return AuthResult(
            success=(given.login, given.password) == (b"office", PASSWORD.encode()), handled=False
        )

    strict = {
        "tls_context": starttls,
        "require_starttls": True,
        "auth_required": True,
        "authenticator": account,
    }
    box = Postbox()
    box.port = port
    controller = Controller(
        box, "127.0.0.1", port, ssl_context=tls, server_hostname="localhost", **(strict if starttls else {})
    )
    controller.start()
    try:
        yield box
    finally:
        controller.stop()


def attached(message):
    return {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()}


def text_of(message):
    return message.get_body(("plain",)).get_content()

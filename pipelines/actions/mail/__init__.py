"""Mail to the laboratories: `prepare` says who gets what, then `write_drafts` and `send` act on that."""

from pipelines.actions.mail.mailing import KINDS, Mailing, prepare, write_drafts
from pipelines.actions.mail.sending import Sending, send

__all__ = ["KINDS", "Mailing", "Sending", "prepare", "send", "write_drafts"]

"""What was mailed to whom: a file of JSON lines for each round, which only grows."""

import datetime
import os
from typing import Literal

import msgspec

from ilc_ops import InputError
from ilc_ops.model.names import fold
from warehouse import files
from warehouse.home import Home

Status = Literal["sent", "failed", "again"]


class Delivery(msgspec.Struct, frozen=True):
    """`mailing` is such as `forms` or `reports-2`. `again` asks for what was sent to go out once more."""

    at: datetime.datetime
    mailing: str
    lab: str
    address: str
    status: Status
    detail: str = ""  # The Message-ID, or why it failed.
    attachments: dict[str, str] = {}  # The SHA-256 of each.


class Deliveries:
    """Add to them only under the home's lock."""

    def __init__(self, home: Home, scheme: str, round: str) -> None:
        self.path = (
            home.store / "deliveries" / files.safe_name(scheme) / f"{files.safe_name(fold(round))}.jsonl"
        )
        content = self.path.read_bytes() if self.path.exists() else b""
        self._whole = content.rfind(b"\n") + 1  # A power cut may have torn the last line.
        self.entries: list[Delivery] = []
        for number, line in enumerate(content[: self._whole].splitlines(), 1):
            try:
                self.entries.append(msgspec.json.decode(line, type=Delivery))
            except (msgspec.DecodeError, UnicodeError):
                raise InputError(f"{self.path}, line {number}: it is damaged. {files.RESTORE}") from None

    def sent(self, mailing: str, lab: str, address: str) -> bool:
        own = [each for each in self._of(mailing, lab) if each.address.casefold() == address.casefold()]
        return bool(own) and own[-1].status == "sent"

    def repeats(self, mailing: str, lab: str) -> int:
        return sum(each.status == "again" for each in self._of(mailing, lab))

    def add(self, delivery: Delivery) -> None:
        """It is on the disk before this returns."""
        line = msgspec.json.encode(delivery) + b"\n"
        self.prepare()
        with self.path.open("r+b") as file:
            file.seek(self._whole)
            file.write(line)
            file.truncate()
            file.flush()
            os.fsync(file.fileno())
        self._whole += len(line)
        self.entries.append(delivery)

    def prepare(self) -> None:
        """Fail now, before anything is sent, if it could not be recorded."""
        if not self.path.exists():
            files.write_bytes(self.path, b"")
        self.path.open("r+b").close()

    def _of(self, mailing: str, lab: str) -> list[Delivery]:
        return [each for each in self.entries if each.lab == lab and each.mailing == mailing]

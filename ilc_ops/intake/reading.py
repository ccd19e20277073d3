"""What reading one file gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from ilc_ops.intake.runs import SET, Runs
from ilc_ops.model import findings, results
from ilc_ops.settings.scheme import REMARKS

NAMES = ("round", "property", "level", "lab")
MEASURAND = ("round", "property", "level")
CELL = (*MEASURAND, "stage", "lab")
HELD = pl.Schema({name: results.SCHEMA[name] for name in SET})
NOT_TESTED = pl.Schema({name: results.SCHEMA[name] for name in CELL})
# Settings of `[input]` to lay over those in force. Tables are merged, and lists of columns or rows added.
Change = Mapping[str, Any]

# Frames are never changed in place, so every reading can share the empty ones.
_EMPTY = [schema.to_frame() for schema in (results.SCHEMA, HELD, REMARKS, findings.SCHEMA, NOT_TESTED)]


@dataclass(frozen=True, eq=False)
class Reading:
    """One file's results, with names and units as written.

    A set in `held` is wholly absent from `results`. `whole` says that the file, or a sheet of it, is held.
    `not_tested` has the cells that were answered with "not tested" or its like, and with no result.
    """

    results: pl.DataFrame = field(default_factory=_EMPTY[0].clone)
    held: pl.DataFrame = field(default_factory=_EMPTY[1].clone)
    whole: bool = False
    remarks: pl.DataFrame = field(default_factory=_EMPTY[2].clone)
    findings: pl.DataFrame = field(default_factory=_EMPTY[3].clone)
    not_tested: pl.DataFrame = field(default_factory=_EMPTY[4].clone)
    how: str = ""
    # The runs of `results`, where they are known: finding them again is most of the cost of `combine`.
    runs: Runs | None = field(default=None, repr=False)
    # By the code of an error, settings that may mend it. None is advised before it has been tried.
    remedies: Mapping[str, Sequence[Change]] = field(default_factory=dict, repr=False)


class Guess(NamedTuple):
    """What was assumed without good grounds, and the settings that would confirm it or say otherwise."""

    message: str
    settings: Sequence[Change]
    row: int | None = None


class Refusal(Exception):
    """A file or sheet cannot be read safely. The message gives the cause, and `remedies` are worth trying."""

    def __init__(
        self, code: str, message: str, row: int | None = None, remedies: Sequence[Change] = ()
    ) -> None:
        super().__init__(message)
        self.code, self.row, self.remedies = code, row, remedies


def unclear(message: str, row: int | None = None, remedies: Sequence[Change] = ()) -> Refusal:
    return Refusal("layout-not-understood", message, row, remedies)


def place(file: str, sheet: str | None = None, row: int | None = None) -> str:
    """Where something stands, as a message begins."""
    return file + (f", sheet '{sheet}'" if sheet else "") + (f", row {row}" if row else "")


def quoted(text: object) -> str:
    """A user's text for a message: on one line, and cut short if it is long."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f"'{shown[:60]}…'" if len(shown) > 60 else f"'{shown}'"

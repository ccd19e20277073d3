"""Reading one submission, whatever its format."""

import polars as pl

from ilc_ops.intake.advice import advised
from ilc_ops.intake.attempt import FORM_TITLE, attempt
from ilc_ops.intake.reading import Reading
from ilc_ops.intake.source import Source
from ilc_ops.settings.scheme import Scheme

__all__ = ["FORM_TITLE", "from_frame", "read_file"]

# Of trials on a file that is held: a few seconds' worth, so that an unattended run is not kept waiting.
_BUDGET_BYTES = 2**21


def read_file(content: bytes, name: str, scheme: Scheme, *, in_home: bool) -> Reading:
    """Read a submission. Bad content never raises: it is held, with a finding.

    `name` is the path under `inbox/` in a home, whose folders give the round and stage.
    """
    return advised(attempt(Source(content, name, scheme, in_home)), _BUDGET_BYTES)


def from_frame(frame: pl.DataFrame, scheme: Scheme) -> Reading:
    """Read a caller's frame. Its rows are numbered from 1."""
    return advised(attempt(Source(frame, None, scheme, in_home=False)), _BUDGET_BYTES)

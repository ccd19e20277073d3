"""Settings of `ilc check` and `ilc issue`."""

from typing import Annotated, Literal

from msgspec import Meta

from ilc_ops.settings.section import Section

Acceptable = Literal["expected", "replaced", "unmatched", "consensus", "items", "blunders"]


class Issuing(Section, frozen=True):
    """What may still be open when a round is issued."""

    strict: Annotated[
        bool, Meta(description="`ilc issue` refuses while `ilc check` has an open point, even with `--yes`.")
    ] = False
    accept: Annotated[
        tuple[Acceptable, ...],
        Meta(description="Topics of `ilc check` that were looked at and may stand. Set it for a round."),
    ] = ()

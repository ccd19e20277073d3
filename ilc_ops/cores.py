"""Work that other cores could share. A run passes its workers for this; by default all is done here."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item, Made = TypeVar("Item"), TypeVar("Made")


class Cores:
    def expect(self, seconds: float) -> None:
        """Hear that about so much processor time is coming."""

    def map(self, work: Callable[[Item], Made], items: Sequence[Item]) -> Iterator[Made]:
        """In the items' order. Work, items and what is made must pickle."""
        return map(work, items)


THIS_CORE = Cores()

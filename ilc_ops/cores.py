"""Long work: the cores that could share it, and its progress. By default it is done here, unwatched."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")
Other = TypeVar("Other")
MANY_ROWS = 2_000_000
# What is being done, and the share of the whole that is over.
Progress = Callable[[str, float], None]


def unwatched(_doing: str, _share: float) -> None:
    """The progress of work that nobody waits for."""


class Cores:
    @property
    def count(self) -> int:
        """How many things go on at once."""
        return 1

    def expect(self, seconds: float) -> None:
        """Hear that about so much processor time is coming."""

    def map(self, work: Callable[[Item], Made], items: Sequence[Item]) -> Iterator[Made]:
        """In the items' order. Work, items and what is made must pickle."""
        return map(work, items)


THIS_CORE = Cores()


def side_by_side(rows: int, first: Callable[[], Made], second: Callable[[], Other]) -> tuple[Made, Other]:
    """What each makes. On many rows polars and NumPy leave the interpreter free, so a thread then pays."""
    if rows < MANY_ROWS:
        return first(), second()
    with ThreadPoolExecutor(1) as thread:
        beside = thread.submit(second)
        return first(), beside.result()

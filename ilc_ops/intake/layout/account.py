"""What became of each row and column of a sheet."""

from dataclasses import dataclass, field

from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.table_start import Header
from ilc_ops.intake.reading import Guess


@dataclass(eq=False)
class Account:
    """Filled in as the sheet is read, so that it also tells how far a refused one got.

    Rows go by their numbers in the file. `passed_over` is the reason why none of the sheet is read.
    """

    sheet: Sheet
    tables: list[tuple[Header, list[Column]]] = field(default_factory=list)
    read: set[int] = field(default_factory=set)
    left_out: dict[int, str] = field(default_factory=dict)
    doubts: list[Guess] = field(default_factory=list)
    passed_over: str | None = None
    held: bool = False
    blocks: int = 0

    @property
    def guesses(self) -> list[Guess]:
        own = (column.guess for _, columns in self.tables for column in columns if column.guess)
        return list({guess.message: guess for guess in (*own, *self.doubts)}.values())

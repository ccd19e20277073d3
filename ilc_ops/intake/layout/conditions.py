"""The sheet of our own form on which a laboratory gives its test conditions (TAPPI T 1200, 6.3)."""

from ilc_ops.intake.cells.sheet import Sheet

CONDITIONS_TITLE = "Test conditions"


def conditions(sheet: Sheet) -> list[str] | None:
    """Each answer with its question, as a remark. None for any other sheet."""
    if sheet.cell(0, 0) != CONDITIONS_TITLE:
        return None
    return [f"{row[0]}: {answer}" for row in sheet.rows[1:] if (answer := " ".join(filter(None, row[1:])))]

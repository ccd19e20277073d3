"""Shared by the parts of the record that are written once and kept for ever."""

from pathlib import Path

from warehouse import files

RESTORE = "Restore it from a backup."


def sweep(folder: Path) -> None:
    """Remove what a killed command had begun to write here. Call it under the lock, before writing again."""
    for leftover in folder.glob(f"{files.UNFINISHED}*"):
        files.remove(leftover)

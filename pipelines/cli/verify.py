"""`ilc verify`."""

import os
from contextlib import nullcontext
from pathlib import Path

import typer

from pipelines.cli.common import FAILED, HomeOption, say
from pipelines.cli.progress import progress_bar, say_waiting


def verify(home: HomeOption = Path()) -> None:
    """Check the archive, the ledger, the issued rounds and the current release against their checksums.

    It lists what is damaged or missing, and then exits with status 1. It mends nothing.
    """
    from ilc_ops import InputError
    from warehouse import verification
    from warehouse.home import Home

    place = Home(home)
    if not place.store.is_dir():
        raise InputError(f"{place.root} has no store to check.")
    # No run can change a backup on a read-only disk, and no lock can be taken there.
    writable = os.access(place.store, os.W_OK)
    with place.lock(say_waiting) if writable else nullcontext(), progress_bar() as progress:
        problems = verification.verify(place, progress)
    for problem in problems:
        print(problem)
    say(f"Damaged or missing: {len(problems)}." if problems else "The store is whole.")
    raise typer.Exit(FAILED if problems else 0)

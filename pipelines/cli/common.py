"""What the commands share: exit statuses, the home option and messages."""

import sys
from pathlib import Path
from typing import Annotated

import typer

FAILED, WRONG_CALL, HELD = 1, 2, 3

HomeOption = Annotated[
    Path,
    typer.Option(
        "--home", envvar="ILC_HOME", metavar="DIR", help="The folder of schemes, store and reports."
    ),
]


def say(message: str) -> None:
    """A message for the person at the terminal. Standard output is for data."""
    print(message, file=sys.stderr)

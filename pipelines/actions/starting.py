"""A new scheme with its lists, and a new round."""

import datetime
import tempfile
from collections.abc import Mapping

from ilc_ops import InputError
from ilc_ops.model.names import fold, tidy
from ilc_ops.settings import protocols
from pipelines.actions import editing, receiving, scaffold
from pipelines.actions.lists import save_list
from warehouse import files
from warehouse.home import Home


class Mistake(InputError):
    """In one `field` of what was given."""

    def __init__(self, field: str, message: object) -> None:
        super().__init__(str(message))
        self.field = field


def start(home: Home, name: str, protocol: str, lists: Mapping[str, str], round: str) -> None:
    """`lists` has the pasted `labs` and `properties`. After a mistake in anything, nothing is made."""
    if fold(name) in map(fold, home.scheme_names()):
        raise Mistake("name", f"There is a scheme named {name} already.")
    with tempfile.TemporaryDirectory() as folder:
        _make(Home(folder), name, protocol, lists, round)
    _make(home, name, protocol, lists, round)


def _make(home: Home, name: str, protocol: str, lists: Mapping[str, str], round: str) -> None:
    field = "protocol"
    try:
        settings = scaffold.scheme_file(protocols.protocol(protocol))
        field = "name"
        scaffold.new_scheme(home, name, settings)
        for field, pasted in lists.items():
            if pasted.strip():
                save_list(home, name, field, pasted)
        field = "round"
        open_round(home, name, round)
    except InputError as error:
        raise Mistake(field, str(error).replace(f"{home.schemes / name}/", "")) from None


def open_round(home: Home, scheme: str, name: str, deadline: datetime.date | None = None) -> str:
    """Make the round's folder in the inbox, and declare any deadline. Returns the round's name."""
    draft = editing.read(home, scheme, "scheme")
    settings = draft.tried()
    name = settings.names["round"].declared(name) or tidy(name)
    if (folder := receiving.round_folder(home, settings, name)) is None:
        raise InputError(f"'{name}' cannot name a round's folder. Use a name such as 2026-R1.")
    if deadline:
        editing.with_settings(draft, {("rounds", name, "deadline"): deadline}).save()
    files.make_folder(home.inbox(scheme) / folder)
    return name

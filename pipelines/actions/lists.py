"""A list of laboratories or properties, pasted from a spreadsheet."""

from pathlib import Path

from ilc_ops import InputError, intake
from ilc_ops.intake.coordinator.lists import LISTS
from ilc_ops.intake.coordinator.scheme_files import lists_in, tables_in
from warehouse import files
from warehouse.home import Home


def save_list(home: Home, scheme: str, kind: str, pasted: str) -> Path:
    """Make the text, headings included, the scheme's `labs` or `properties` list. A mistake saves nothing."""
    if kind not in LISTS:
        raise InputError(f"'{kind}' is not a list. Choose from: {', '.join(LISTS)}.")
    folder = home.scheme_folder(scheme)
    # The mark tells Excel that it is UTF-8.
    content = pasted.encode("utf-8-sig", errors="replace")
    intake.scheme_from(folder, scheme, intake.read_document(folder, {kind: content}))
    path = tables_in(folder, [kind]).get(kind, folder / f"{kind}.csv")
    if warning := lists_in(folder)[1].get(path.name):
        raise InputError(f"Nothing was saved, since it would replace another file. {warning}")
    files.write_bytes(path, content)
    return path

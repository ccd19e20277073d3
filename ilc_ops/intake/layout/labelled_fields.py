"""Labelled fields outside a table, such as `Laboratory: L07`."""

from ilc_ops.intake.layout.headings import KEYS, counted_in, declared_as, labelled
from ilc_ops.intake.notation.words import field_of, plain
from ilc_ops.settings.scheme import Scheme

_SHARED = (*KEYS[:-1], "unit", "method", "instrument", "date", "remark", "coverage_factor")


def is_labelled(row: list[str]) -> bool:
    """Whether a row reads as labels, each followed by its value, rather than as headings."""
    cells = [cell for cell in row if cell]
    # K may be potassium.
    if not cells or not (cells[0].endswith(":") or (len(cells[0]) > 1 and field_of(cells[0]) in _SHARED)):
        return False
    if cells[0].endswith(":") and len(cells) <= 2:
        return len(cells) == 1 or field_of(cells[1]) != "value"
    if any(cell.endswith(":") for cell in cells):
        return any(not field_of(cell) and not cell.endswith(":") for cell in cells)
    return len(cells) % 2 == 0 and all(map(field_of, cells[::2])) and not any(map(field_of, cells[1::2]))


def shared_fields(row: list[str], scheme: Scheme) -> dict[str, str]:
    """What a row outside the table says of all the results below it."""
    cells = [cell for cell in row if cell]
    fields = {}
    if is_labelled(row) or (len(cells) == 2 and field_of(cells[0]) == "remark"):
        taken = None
        for at, cell in enumerate(row):
            value = next((each for each in row[at + 1 :] if each), "")
            # A value such as `Test` is not the label of what follows it.
            kind = field_of(cell) if cell and cell != taken else None
            taken = value if kind and not value.endswith(":") else taken
            if (
                kind in _SHARED
                and value
                and (kind == "remark" or not (value.endswith(":") and field_of(value)))
            ):
                # `Lab code` comes before `Lab name`, wherever it stands.
                fields["lab name" if kind == "lab" and "nam" in plain(cell) else kind] = value
        return fields
    for cell in cells:
        label, colon, value = cell.lstrip("# ").partition(":")
        kind = field_of(label) if colon and value.strip() else None
        if kind in _SHARED:
            fields["lab name" if kind == "lab" and "nam" in plain(label) else kind] = value.strip()
        elif len(cells) == 1 and (named := labelled(cell)) and named[0] != "round":
            fields[named[0]] = named[1]
        elif len(cells) == 1 and not cell.isdigit():
            fields |= declared_as(cell, scheme) or counted_in(cell)
    return fields

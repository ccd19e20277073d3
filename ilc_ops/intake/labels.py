"""Rows that are not results: labelled fields such as `Laboratory: L07`, and statistics beside the data."""

import re
from functools import lru_cache
from typing import Literal

from ilc_ops.intake.headings import KEYS, declared_as, labelled
from ilc_ops.intake.words import SHORT_STATISTICS, STATISTIC_FILLERS, STATISTICS, field_of, plain
from ilc_ops.scheme import Scheme

_MOMENTS = {"mean", "average", "median", "sd", "stdev", "dev", "mittelwert", "moyenne", "promedio", "prumer"}
_SHARED = (*KEYS[:-1], "unit", "method", "date", "remark", "coverage_factor")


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
            fields |= declared_as(cell, scheme)
    return fields


@lru_cache(maxsize=65536)
def statistic(label: str) -> Literal["plainly", "perhaps"] | None:
    """Whether a row's label names a statistic. `SD` and `Max` may also be a laboratory's code."""
    words = set(plain(re.sub(r"\(.*?\)|\[.*?\]", "", label)).split())
    if words <= STATISTICS | SHORT_STATISTICS | STATISTIC_FILLERS:
        if words & STATISTICS:
            return "plainly"
        if words & SHORT_STATISTICS:
            return "perhaps"
    return None


def is_moment(label: str) -> bool:
    """Whether a label is a mean, median or SD, which unlike Total or Max is never a name."""
    return field_of(label) in ("mean", "sd") or bool(
        statistic(label) and _MOMENTS & set(plain(label).split())
    )


@lru_cache(maxsize=65536)
def mentions_statistic(label: str) -> bool:
    """Whether a longer label, such as `Mean of laboratory 3`, starts or ends with a mean or SD."""
    words = [word for word in plain(label).split() if not word.isdigit()]
    # SD-01 is a code.
    return words != ["sd"] and len(plain(label).split()) > 1 and bool(_MOMENTS & {*words[:1], *words[-1:]})

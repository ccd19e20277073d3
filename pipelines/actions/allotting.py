"""Allotting coded specimens to laboratories at random (TAPPI T 1200, 6.2.2)."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import polars as pl

from ilc_ops.errors import InputError
from ilc_ops.model.file_names import safe_name
from ilc_ops.model.names import tidy
from ilc_ops.reports.evaluated import safe_csv
from ilc_ops.reports.render.workbook import to_workbook
from ilc_ops.settings.scheme import Scheme
from warehouse import files

KEY = "key.csv"
MOST_SPECIMENS = 200_000
# No letter that passes for a digit, and no vowel: a spreadsheet reads such a code as text, never as a date.
_LETTERS = "CDFHJKLMNPRTVWXY"


@dataclass(frozen=True)
class Allotment:
    """Each laboratory gets `specimens` of every level, and `spares` of every level are kept back."""

    scheme: str
    round: str
    labs: Sequence[str]
    levels: Sequence[str]
    specimens: int
    spares: int
    seed: int

    def key(self) -> pl.DataFrame:
        """A row for each specimen, numbered within its level in the order of preparation."""
        # Sorted, so that the order in which they were listed does not matter.
        takers = [lab for lab in sorted(self.labs) for _ in range(self.specimens)] + [None] * self.spares
        codes: set[str] = set()
        rows = []
        for level in sorted(self.levels):
            shuffled = sorted((self._draw("lab", level, number), number) for number in range(len(takers)))
            for (_, number), lab in zip(shuffled, takers, strict=True):
                drawn = (_code(self._draw("code", level, number, attempt)) for attempt in count())
                codes.add(code := next(each for each in drawn if each not in codes))
                rows.append((self.round, level, number + 1, code, lab, lab is None, self.seed))
        columns = ("round", "level", "specimen", "code", "lab", "spare", "seed")
        return pl.DataFrame(rows, columns, orient="row", infer_schema_length=None).sort("level", "specimen")

    def _draw(self, *what: str | int) -> int:
        # A hash, since a library's generator may change between versions, and a key must be repeatable.
        text = json.dumps([self.seed, self.scheme, self.round, *what])
        return int.from_bytes(hashlib.sha256(text.encode()).digest())


def _code(number: int) -> str:
    return f"{_LETTERS[number % 16]}{_LETTERS[number // 16 % 16]}{number // 256 % 10_000:04}"


def plan(
    scheme: Scheme,
    round: str,
    seed: int,
    *,
    labs: Sequence[str] = (),
    levels: Sequence[str] = (),
    specimens: int | None = None,
    spares: int | None = None,
) -> Allotment:
    """By default: the declared laboratories and levels, a specimen for each determination, a fifth spare."""

    def named(kind: str, texts: Sequence[str]) -> list[str]:
        if not all(map(tidy, texts)):
            raise InputError("A round, laboratory or level needs a name.")
        names = scheme.names[kind]
        spelt = {names.key(text): names.declared(text) or tidy(text) for text in texts}
        if not (chosen := list(spelt.values() or scheme.declared[kind])):
            raise InputError(
                f"{scheme.name} has no [{kind}s] in its scheme.toml. Declare them, or use --{kind}."
            )
        return chosen

    labs, levels = named("lab", labs), named("level", levels)
    specimens = specimens or max(
        (3 if each.precision.method == "staggered" else each.design.results or 2) * each.determinations
        for each in scheme.properties.values() or [scheme.settings]
    )
    if spares is None:
        spares = specimens * math.ceil(len(labs) / 5)
    if (total := (specimens * len(labs) + spares) * len(levels)) > MOST_SPECIMENS:
        raise InputError(f"That makes {total:,} specimens, and the most is {MOST_SPECIMENS:,}.")
    return Allotment(scheme.name, named("round", [round])[0], labs, levels, specimens, spares, seed)


def write(allotment: Allotment, folder: Path) -> list[Path]:
    """The key, and a packing list for each laboratory. Another key is never replaced."""
    key = allotment.key()
    content = safe_csv(key)
    if (folder / KEY).exists() and (folder / KEY).read_bytes() != content:
        raise InputError(
            f"{folder / KEY} holds another allotment, whose codes may be on the specimens already. "
            "Move its folder away, or use --out."
        )
    written = {folder / KEY: content}
    # In order of code, which says nothing of the order of preparation.
    for (lab,), own in (
        key.drop_nulls("lab").sort("lab", "level", "code").group_by("lab", maintain_order=True)
    ):
        listed = own.select(
            Round="round", Laboratory="lab", Level="level", Specimen="code", Packed=pl.lit("")
        )
        written[folder / "packing" / f"{safe_name(lab)}.xlsx"] = to_workbook({"Packing list": listed})
    for path, data in written.items():
        files.write_bytes(path, data)
    return list(written)

"""What the headings across the results stand for: properties, levels, laboratories or replicates."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import groupby

from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS, is_lab, likely_kind, without_unit
from ilc_ops.intake.layout.key_columns import lab_remedies
from ilc_ops.intake.reading import Change, Guess, quoted, unclear
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

NO_LAB = "no laboratory is named. Add a column 'lab', or a line such as 'Laboratory: L07' above the table."


def across(*kinds: str) -> list[Change]:
    return [{"across": kind} for kind in kinds]


def name_keys(
    columns: list[Column], given: Collection[str], options: FileInput, scheme: Scheme
) -> str | None:
    """Turn the names and numbers over results into keys. `given` are the keys known from elsewhere.

    Returns the key that the names were taken for, if nothing in the file or settings said so.
    """
    results = [c for c in columns if c.field == "value"] or [c for c in columns if c.field == "mean"]
    stated = next(filter(None, (options.across, *(c.across for c in (*results, *columns)))), None)
    _take_whole(results, options.across)
    _numbers(columns, results, given, stated, scheme)
    same = len({column.identity for column in results}) == 1
    numbered = all("replicate" in column.keys for column in results)
    if same and numbered and {"property", "level"} <= set(given) and not options.across:
        # Words that stand over all the replicates alike, such as the method's name, tell nothing apart.
        for column in columns:
            column.names = []
    guessed = None
    depth = max((len(column.names) for column in results), default=0)
    for at in range(depth):
        names = list(dict.fromkeys(column.names[at] for column in results if len(column.names) > at))
        taken = {kind for kind in KEYS if all(kind in column.keys for column in results)}
        partly = {kind for column in results if len(column.names) <= at for kind in column.keys} - taken
        kind = stated if stated and stated not in taken else partly.pop() if len(partly) == 1 else None
        if kind is None and at and len(names) == 1 and not (numbered or likely_kind(names)):
            continue  # One word under all the names, such as `Intensity`, says what sort of number they are.
        if kind is None:
            kind, sure = _guess(names, {*given, *taken}, numbered, columns, scheme)
            guessed = guessed if sure else kind
        for column in columns:
            if len(column.names) > at and column.field not in KEYS:
                name = column.names[at]
                counted = kind == "replicate" and name in names
                column.keys[kind] = str(names.index(name) + 1) if counted else name
    for column in columns:
        column.names = []
    return guessed


def _take_whole(results: list[Column], kind: str | None) -> None:
    """A setting overrules what headings such as Y1 and `Sample A` seem to say."""
    if any(column.names or column.number or kind in column.keys for column in results) or len(results) < 2:
        return
    if kind:
        for column in (column for column in results if column.title):
            column.names, column.keys = [without_unit(column.title)[0]], {}
    elif all(re.fullmatch(r"[yY] ?\d", column.title) for column in results):
        message = f"the headings such as {results[0].label} are taken for replicates."
        results[0].guess = Guess(message, across("replicate", "level", "property"))


def _numbers(
    columns: list[Column], results: list[Column], given: Collection[str], stated: str | None, scheme: Scheme
) -> None:
    """1, 2, 3 over results are replicates, unless something says that they are names."""
    numbered = [column for column in results if column.number]
    if not numbered:
        return
    runs = [
        [int(re.sub(r"\.0$|\D", "", column.number or "")) for column in group]
        for _, group in groupby(numbered, key=lambda column: (column.identity, column.keys.get("day")))
    ]
    counts_up = all(run == list(range(1, len(run) + 1)) for run in runs)
    under_names = any(column.identity for column in numbered)
    if stated and not under_names:
        replicates = stated == "replicate"
    else:
        replicates = counts_up and "replicate" not in given
        declared = all(scheme.names["level"].candidates(column.number or "") for column in numbered)
        if (
            replicates
            and declared
            and "level" not in given
            and not under_names
            and all(c.title == c.number for c in numbered)
        ):
            message = "the headings 1, 2 and so on may be replicates or the levels of those names."
            raise unclear(message, remedies=across("level", "replicate"))
    for column, number in zip(numbered, (number for run in runs for number in run), strict=True):
        if replicates:
            column.keys["replicate"], column.number = str(number), None
    for column in columns:
        if column.number and not replicates:
            column.names.append(column.number)
        column.number = None


def _guess(
    names: list[str], given: set[str], numbered: bool, columns: list[Column], scheme: Scheme
) -> tuple[str, bool]:
    """The key that names over results stand for, and whether that is sure."""
    listed = ", ".join(map(quoted, names[:4])) + (" …" if len(names) > 4 else "")
    if "lab" not in given:
        if all(is_lab(name, scheme) for name in names):
            return "lab", True
        raise unclear(NO_LAB, remedies=lab_remedies(columns, given))
    # One unknown heading beside a column of properties is more likely a word for the result.
    lone = len(names) == 1 and not (numbered or likely_kind(names))
    if "property" in given and ("level" in given or lone):
        results = [column for field in ("mean", "value") for column in columns if column.field == field]
        each: list[Change] = [{"columns": {"value": column.ref}} for column in results[:4]]
        remedies = across("replicate", "day", "round")[: 3 * (len(results) > 1)] + each
        raise unclear(f"it is not clear what the numbers under {listed} are.", remedies=remedies)
    stems = Counter(found[1] for name in names if (found := re.fullmatch(r"(.*\D)[ _.-][12]", name)))
    if 2 in stems.values() and likely_kind(names) != "level":
        raise unclear(
            f"the numbers in {listed} may count replicates or levels. Write 'Pb result 1' or 'Pb sample 1'.",
            remedies=across("property", "level", *["replicate"] * (len(stems) == 1)),
        )
    if "property" in given or "level" in given:
        return ("level" if "property" in given else "property"), False
    likely = likely_kind(names)
    return likely or "property", False

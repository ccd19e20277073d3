"""Which column gives each key, and what might give one that is lacking."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Literal

from ilc_ops.intake.layout import contents
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS, NAMED_KEYS, likely_kind
from ilc_ops.intake.layout.roles import letters
from ilc_ops.intake.notation.words import CODE_WORDS, NAME_WORDS, plain, words_of
from ilc_ops.intake.reading import Change, Guess, unclear
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme


def choose_keys(
    columns: list[Column], rows: list[list[str]], options: FileInput, scheme: Scheme
) -> dict[str, Column]:
    """One column for each key. Of several, one must be the clear winner."""
    keys: dict[str, Column] = {}
    for kind in sorted(KEYS, key=lambda kind: kind != "lab"):
        if kind in options.cells or (kind == "lab" and options.number_labs):
            continue
        rivals = [column for column in columns if column.field == kind and column.cells]
        if kind == "level" and "lab" in keys:
            rivals = [column for column in rivals if not _numbers_items(column, keys["lab"], rows)]
        if rivals:
            keys[kind] = _winner(kind, rivals, rows, scheme)
    return {kind: keys[kind] for kind in KEYS if kind in keys}


def _winner(kind: str, rivals: list[Column], rows: list[list[str]], scheme: Scheme) -> Column:
    if rivals[0].chosen:
        rivals[0].joined = [column for column in rivals[1:] if column.cells != rivals[0].cells]
        return rivals[0]

    def rank(column: Column) -> tuple[bool, ...]:
        """A code comes before a name, and the key's own word before another. Then the cells speak."""
        declared = kind in NAMED_KEYS and any(map(scheme.names[kind].candidates, set(column.sample)))
        return (
            not NAME_WORDS.intersection(words_of(column.title)),
            plain(column.title) == kind,
            declared,
            kind != "lab" or len(set(column.sample)) > 1,
        )

    ranks = {column: rank(column) for column in rivals} if len(rivals) > 1 else {rivals[0]: ()}
    first, *tied = (column for column in rivals if ranks[column] == max(ranks.values()))
    if differing := [column for column in tied if column.cells != first.cells]:
        each: list[Change] = [{"columns": {kind: column.ref}} for column in (first, *differing)]
        if not all(_name_the_same(first, column, rows) for column in differing):
            together = {"columns": {kind: letters([first, *differing])}}
            raise unclear(f"{both([first, *differing])} may give the {kind}.", remedies=[*each, together])
        first.guess = Guess(f"{both([first, *differing])} give the {kind}. The first is taken.", each)
    return first


def _pairs(first: Column, second: Column, rows: list[list[str]]) -> set[tuple[str, str]]:
    last = max(first.index, second.index)
    return {(row[first.index], row[second.index]) for row in rows if len(row) > last and row[first.index]}


def _name_the_same(first: Column, second: Column, rows: list[list[str]]) -> bool:
    """Whether two columns group the rows alike, so that only the names depend on the choice."""
    pairs = _pairs(first, second, rows)
    one_to_one = len(pairs) == len(dict(pairs)) == len({name for _, name in pairs}) > 1
    return one_to_one and plain(first.title) != plain(second.title)


def _numbers_items(column: Column, lab: Column, rows: list[list[str]]) -> bool:
    """`Sample ID` over numbers that no two laboratories share counts the bottles, not the levels."""
    if column.chosen or plain(column.title).replace(" ", "").endswith(tuple(NAME_WORDS)):
        return False
    if not plain(column.title).endswith(tuple(word for word in CODE_WORDS if len(word) > 1)):
        return False
    pairs = _pairs(column, lab, rows)
    if len(dict(pairs)) < len(pairs) or len({name for _, name in pairs}) < 3:
        return False
    column.field, column.reason = "aside", "numbers of test items, since no two laboratories share one"
    others: list[Change] = [{"ignore": [column.ref]}, {"columns": {"level": column.ref}}]
    column.guess = Guess(f"{column.label} is set aside as {column.reason}.", others)
    return True


def both(columns: list[Column]) -> str:
    return "both " + " and ".join(f"{each.label} (column {each.letter})" for each in columns[:2])


def lab_remedies(columns: list[Column], given: Collection[str]) -> list[Change]:
    """Where the laboratories may be, in a table that does not say. The likeliest comes first."""
    unknown = [c for c in columns if c.field in (None, "aside") or (c.field == "value" and c.names)]
    coded = [c for c in unknown if len(set(c.sample)) > 1 and not contents.is_measured(c.sample)]
    coded.sort(key=lambda column: column.field == "value")
    remedies: list[Change] = [{"columns": {"lab": column.ref}} for column in coded[:3]]
    results = [column for column in columns if column.field == "value"]
    keyed = {column.field for column in columns} & set(NAMED_KEYS)
    names = [name for column in results for name in column.names]
    across: list[Change] = [{"across": "lab"}] * (len(results) > 1 and likely_kind(names) != "property")
    rows: list[Change] = [{"number_labs": True}] * (not keyed)
    return remedies + (across + rows if "property" in given else rows + across)


def key_remedies(column: Column, lacking: Collection[str]) -> list[Change]:
    """What a column that divides the results may give."""
    names = list(dict.fromkeys(column.sample))
    figured = any(character.isdigit() for name in names for character in name)
    order = ["level", "property"] if likely_kind(names) == "level" or figured else ["property", "level"]
    kinds = [kind for kind in (*order, "day", "round") if kind in lacking]
    return [*({"columns": {kind: column.ref}} for kind in kinds), {"ignore": [column.ref]}]


def dividing(
    sets: list[tuple[object, ...]], labs: list[str], cells: list[str], *, numbered: bool, has_figures: bool
) -> Literal["alike", "some"] | None:
    """Whether cells divide all laboratories' results `alike`, as a key does, or only those of `some`.

    Where the results are `numbered`, they must be what tells apart those with one number.
    """
    values = defaultdict(set)
    for key, cell in zip(sets, cells, strict=True):
        values[key].add(cell)
    divided = {key for key, own in values.items() if len(own - {""}) > 1}
    if not divided or (numbered and 2 * sum(key in divided for key in sets) < len(sets)):
        return None
    users = Counter(cell for _, cell in set(zip(labs, cells, strict=True)) if cell)
    common = 2 * sum(count > 1 for count in users.values()) > len(users)
    if common or (len(set(labs)) == 1 and not has_figures):
        return "alike"
    return "some" if not has_figures and max(users.values()) > 1 else None

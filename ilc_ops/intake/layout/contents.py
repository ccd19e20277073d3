"""What the cells of a column look like, whatever its heading says."""

import re
import statistics
from collections.abc import Sequence
from itertools import pairwise

from ilc_ops.intake.cells.sheet import is_figure, is_whole
from ilc_ops.intake.notation.number import Token, read_token


def given(cells: Sequence[str]) -> list[str]:
    """Without the words for a missing result."""
    return [cell for cell in cells if cell[0].isdigit() or read_token(cell) != Token()]


def is_text(cells: Sequence[str]) -> bool:
    """Whether most cells are words or codes that no laboratory would give for a result."""
    cells = given(cells)
    worded = (read_token(cell).code for cell in cells if re.match(r"[^\w<>≤≥]*[^\W\d]", cell))
    dated = (cell for cell in cells if re.match(r"\d+([-/.:])\d+\1\d", cell) and not is_figure(cell))
    return 2 * (sum(code == "unreadable-value" for code in worded) + len(list(dated))) > len(cells)


def are_whole(cells: Sequence[str]) -> bool:
    return all(map(is_whole, filter(is_figure, cells)))


def is_measured(cells: Sequence[str]) -> bool:
    """Whether cells have fractions or limits, as codes and counts do not."""
    return not (are_whole(cells) or is_text(cells))


def as_numbering(cells: Sequence[str]) -> str | None:
    """What whole numbers are, where their pattern shows that nobody measured them."""
    cells = given(cells)
    if cells and all(map(is_whole, cells)) and any(re.match(r"0\d", cell) for cell in cells):
        return "codes"
    if len(cells) < 4 or not all(map(is_whole, cells)):
        return None
    numbers = [int(float(cell)) for cell in cells]
    distinct = list(dict.fromkeys(numbers))
    if len(distinct) > 3 and distinct == list(range(distinct[0], distinct[0] + len(distinct))):
        return "serial numbers"
    long = len(set(map(len, cells))) == 1 and min(numbers) >= 10**5 and len(distinct) > 1
    if long and 2 * sum(number % 10 > 0 for number in numbers) > len(cells):
        return "codes"
    if sorted(distinct) == list(range(1, len(distinct) + 1)) and len(distinct) < len(cells):
        return "the numbers of groups"
    return None


def may_be_codes(cells: Sequence[str]) -> bool:
    """Whole numbers that are too alike, or too unlike, to be laboratories' results for one thing."""
    sizes = _sizes(cells)
    if len(sizes) < 4 or not are_whole(cells):
        return False
    return 3 * len(set(sizes)) <= 2 * len(sizes) or max(sizes) > 3 * min(sizes)


def are_alike(cells: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two columns vary and are of one size, as two results for the same thing would be."""
    own, other = _sizes(cells), _sizes(others)
    if len(set(own)) < 2 or not other:
        return False
    return 0.8 * statistics.median(other) < statistics.median(own) < 1.25 * statistics.median(other)


def follows_from(cells: Sequence[str], others: Sequence[str]) -> bool:
    """Whether numbers lie on a straight line against others, to their last digit, as a bias or z does."""
    pairs = [(read_token(x).number, read_token(y).number) for x, y in zip(others, cells, strict=False)]
    known = [(x, y) for x, y in pairs if x is not None and y is not None]
    if len(cells) != len(others) or len({x for x, _ in known}) < 5:
        return False
    xs, ys = zip(*known, strict=True)
    step = 10.0 ** -max(len(f"{y:.9f}".rstrip("0").partition(".")[2]) for y in ys)
    # Coarse results, and a few that are spread evenly, line up by chance.
    if max(ys) - min(ys) < 30 * step or len({round(b - a, 9) for a, b in pairwise(sorted(set(xs)))}) < 3:
        return False
    slope, intercept = statistics.linear_regression(xs, ys)
    return all(abs(slope * x + intercept - y) <= 0.75 * step for x, y in known)


def _sizes(cells: Sequence[str]) -> list[float]:
    return [abs(number) for cell in cells if (number := read_token(cell).number) is not None]

"""Judging test results against a published r or R (TAPPI T 1200, A.3)."""

import math
from collections.abc import Mapping
from itertools import combinations
from statistics import fmean
from typing import NamedTuple


class Limit(NamedTuple):
    """r or R, in the results' unit or as a percentage of their level."""

    size: float
    percent: bool

    def at(self, level: float) -> float:
        return self.size * abs(level) / 100 if self.percent else self.size


class Comparison(NamedTuple):
    first: str
    second: str
    first_value: float
    second_value: float
    difference: float
    limit: float
    within: bool


def in_pairs(results: Mapping[str, float], limit: Limit) -> list[Comparison]:
    """Every pair, against the limit at the mean of all the results (A.3.2, A.3.4, A.3.5)."""
    allowed = limit.at(fmean(results.values()))
    return [_compared(*first, *second, allowed) for first, second in combinations(results.items(), 2)]


def with_specification(results: Mapping[str, float], specification: float, limit: Limit) -> list[Comparison]:
    """A fixed value has no error of its own, so the limit shrinks by √2 (A.3.3)."""
    allowed = limit.at(specification) / math.sqrt(2)
    return [_compared(*result, "specification", specification, allowed) for result in results.items()]


def _compared(first: str, x: float, second: str, y: float, allowed: float) -> Comparison:
    # A difference equal to the limit in decimal is within it, whatever binary rounding made of it.
    within = abs(x - y) <= allowed + 4 * math.ulp(max(abs(x), abs(y), allowed))
    return Comparison(first, second, x, y, abs(x - y), allowed, within)

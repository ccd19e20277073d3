"""Verdicts on awkward simulated rounds: `python benchmarks/verdicts.py [ROUNDS]`, so many of each kind.

Each round has one result from each of 6 to 40 laboratories. It exits with 1 if a measure misses its bound.
"""

import sys

import numpy as np
import polars as pl
from measuring import Scoreboard

import ilc_ops

SCORING = ("iso-13528", "szk", "lne")
PROTOCOLS = (*SCORING, "iso-5725-2", "astm-e691")
CV = 0.03
ACTION = pl.col("signal").eq_missing("action")


def rounds(count, seed, draw):
    """`draw(random, p)` gives a round's values and what each is. A property stands for a round."""
    random = np.random.default_rng(seed)
    drawn = [draw(random, 6 + at % 35) for at in range(count)]
    sizes = [len(values) for values, _ in drawn]
    return pl.DataFrame(
        {
            "property": np.repeat(np.arange(count), sizes).astype(str),
            "lab": np.concatenate([np.arange(size) for size in sizes]).astype(str),
            "value": np.concatenate([values for values, _ in drawn]),
            "marked": np.concatenate([marks for _, marks in drawn]),
        }
    )


def measured(random, errors):
    """At a level from 1 to 100, written to four figures."""
    level = 10 ** random.uniform(0, 2)
    return np.round(level * (1 + CV * errors), 3 - int(np.log10(level)))


def clean(random, p):
    return measured(random, random.standard_normal(p)), np.zeros(p, bool)


def heavy_tailed(random, p):
    return measured(random, random.standard_t(3, p)), np.zeros(p, bool)


def grossly_wrong(random, p):
    """From one laboratory up to a third, all by the same factor."""
    wrong = np.arange(p) < random.integers(1, p // 3 + 1)
    return clean(random, p)[0] * np.where(wrong, random.choice([10, 1000, 0.1, 0]), 1), wrong


def coarse(random, p):
    """In steps of 0.1, which is three SDs. In every other round, one result is twenty steps away."""
    steps = np.round(random.uniform(50, 150) + random.standard_normal(p) / 3)
    far = (np.arange(p) == 0) & (random.random() < 0.5)
    return np.where(far, np.round(np.median(steps)) + random.choice([-20, 20]), steps) / 10, far


def scored(results, protocol):
    done = ilc_ops.evaluate(results.drop("marked"), protocol)
    return done.scores.join(results, ["property", "lab"]), done.assigned_values


def figures(count):
    """Each measure, its percentage, what it is of, and its bound."""
    wrong, normal, heavy, rounded = (
        rounds(count, seed, draw) for seed, draw in enumerate((grossly_wrong, clean, heavy_tailed, coarse))
    )
    for protocol in PROTOCOLS:
        rows = scored(wrong, protocol)[0].filter("marked")
        yield share(f"`{protocol}`: gross errors that pass", rows, pl.col("official") & ~ACTION, most=2)
        if protocol == "iso-13528":
            yield share(
                f"`{protocol}`: gross errors with action", rows, pl.col("official") & ACTION, least=98
            )
        acts = pl.col("breakdown").is_not_null()
        yield share(f"`{protocol}`: guard on clean rounds", scored(normal, protocol)[1], acts, most=1)
        yield share(f"`{protocol}`: guard on heavy tails", scored(heavy, protocol)[1], acts)
    for protocol in SCORING:
        rows = scored(rounded, protocol)[0]
        near = rows.filter((pl.col("value") - pl.col("value").median().over("property")).abs() < 0.1 + 1e-9)
        yield share(
            f"`{protocol}`: one step, scored, no action", near, pl.col("official") & ~ACTION, least=99
        )
        yield share(f"`{protocol}`: twenty steps, action", rows.filter("marked"), ACTION, least=99)


def share(measure, rows, condition, **bound):
    return measure, 100 * rows.select(condition.mean()).item(), f"{rows.height:,}", bound


def main(count=7000):
    board = Scoreboard()
    for measure, percent, among, bound in figures(int(count)):
        board.add(measure, [percent], among, unit=" %", **bound)
    return 1 if board.missed else 0


if __name__ == "__main__":
    raise SystemExit(main(*sys.argv[1:]))

"""How time and memory grow with history, shape and protocol: `python benchmarks/growth.py [PART]...`.

Each figure is the median of three turns, on simulated data. It exits with 1 if one misses its bound.
"""

import time
from dataclasses import replace
from functools import partial

import measuring
import polars as pl
from measuring import Cost, run_parts, timed
from workloads import USUAL, WIDE, Trial, rounds_of

import ilc_ops
from ilc_ops.evaluation import TABLES
from ilc_ops.settings.protocols import NAMES

in_turns = partial(measuring.in_turns, turns=3)

_LAB = pl.col("lab").str.slice(1).cast(int)
# What these presets work on. 22 laboratories have peers by instrument, and the other 18 by method.
COLUMNS = {
    "clinical": {
        "method": (_LAB > 24).cast(str),
        "instrument": pl.when(_LAB <= 22).then(_LAB % 2).otherwise(_LAB).cast(str),
    },
    "key-comparison": {"expanded_uncertainty": pl.col("value").abs() * (3 + _LAB % 4) / 50},
}
SETTINGS = {"clinical": {"scoring": {"allowable_percent": 10}}}
DESIGNS = {
    "cen-tr-10345": replace(USUAL, staggered=True),
    "cepi-cts": replace(USUAL, labs=28, pretest_labs=12),
}


def scored(results, **settings):
    return partial(timed, lambda: ilc_ops.evaluate(results, settings=settings).scores)


def evaluated(results, protocol):
    """The cost up to the scores, and that up to the last table."""
    start = time.perf_counter()
    evaluation = ilc_ops.evaluate(results, protocol, settings=SETTINGS.get(protocol))
    evaluation.table("scores")
    scores = Cost(time.perf_counter() - start)
    for name in TABLES:
        evaluation.table(name)
    return scores, Cost(time.perf_counter() - start)


def presets(board, _):
    usual = USUAL.results()
    inputs = {name: DESIGNS[name].results() if name in DESIGNS else usual for name in NAMES}
    works = (partial(evaluated, inputs[name].with_columns(**COLUMNS.get(name, {})), name) for name in NAMES)
    costs = dict(zip(NAMES, in_turns(*works), strict=True))
    base = costs.pop("szk")
    for name, own in costs.items():
        for at, label in enumerate(("scores", "all tables")):
            these, those = ([turn[at] for turn in turns] for turns in (own, base))
            board.ratio(f"`{name}` over `szk`: {label}", these, those, most=3)


def history(board, folder):
    short = Trial(folder / "short", rounds_of(USUAL))
    long = Trial(folder / "long", rounds_of(replace(USUAL, rounds=200)))
    costs = in_turns(long.first_run, short.first_run)
    board.ratio("Ten times the rounds: time", *costs, most=11)
    board.ratio("Ten times the rounds: peak memory", *costs, of="gib", most=1.5)
    board.add("Ten times the rounds: peak memory", [cost.gib for cost in costs[0]], most=3, unit=" GiB")
    stored = sum(path.stat().st_size for path in (long.root / "store").rglob("*") if path.is_file())
    board.add("The store of 48 million results", [stored / 1e9], "archive included", unit=" GB")

    def one_more(home):
        return home.with_one_more(USUAL.round(len(list(home.inbox.iterdir())) + 1).results)

    costs = in_turns(partial(one_more, long), partial(one_more, short))
    board.ratio("One new round on 200, over one on 20", *costs, most=1.5)


def shapes(board, folder):
    """Each has about as many results as the usual workload."""
    crowd = replace(USUAL, properties=("Crowded",), levels=1, labs=5000).results()
    ragged = pl.concat([crowd, replace(USUAL, properties=1075, labs=10).results()])
    usual = USUAL.results()
    odd = {"20,000 laboratories": WIDE.results(), "Ragged rounds": ragged.sort("round", maintain_order=True)}
    for label, settings in {
        "`szk`": {},
        "Q/Hampel": {"assigned": {"method": "q-hampel"}},
        "two-outlier tests": {"screening": {"grubbs": "farther-first"}},
    }.items():
        base, *costs = in_turns(*(scored(results, **settings) for results in (usual, *odd.values())))
        for shape, own in zip(odd, costs, strict=True):
            board.ratio(f"{shape}, over the usual: scores by {label}", own, base)
    files = {shape: results.partition_by("round") for shape, results in odd.items()}
    files["The history in one file"] = [usual]
    homes = [Trial(folder / str(at), parts) for at, parts in enumerate([rounds_of(USUAL), *files.values()])]
    base, *costs = in_turns(*(home.first_run for home in homes))
    for shape, own, most in zip(files, costs, (2, 3, 3), strict=True):
        board.ratio(f"{shape}, over the usual: first run", own, base)
        board.add(f"{shape}: peak memory", [cost.gib for cost in own], most=most, unit=" GiB")


if __name__ == "__main__":
    run_parts(__doc__, (presets, history, shapes))

"""This checkout beside another commit: `ILC_AGAINST=COMMIT python benchmarks/against.py [PART]...`.

`tables` shows that a change which should alter no result did not, and `speed` what it costs. The default is
the last commit. `ILC_REFERENCE` names a folder of published data, as for the tests.
"""

import os
import pickle
import subprocess
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl
from measuring import Cost, in_turns, run_parts, timed
from workloads import USUAL, WIDE

import ilc_ops
from ilc_ops.evaluation import TABLES

ROOT = Path(__file__).parents[1]
COMMIT = os.environ.get("ILC_AGAINST", "HEAD")
REFERENCE = Path(os.environ.get("ILC_REFERENCE", ROOT.parent / "shared" / "reference"))
SMALL = ROOT / "ilc_ops" / "examples" / "lne-field-strength" / "results.csv"
PRESETS = sorted(path.stem for path in (ROOT / "ilc_ops" / "settings" / "presets").glob("*.toml"))


def tables(board, folder):
    (folder / "cases").write_bytes(pickle.dumps(dict(_cases())))
    made = []
    for at, tree in enumerate(_trees(folder)):
        _python(tree, "-m", "pipelines.cli", "demo", folder / f"demo {at}")
        _python(tree, __file__, "--tables", folder / "cases", folder / f"demo {at}", folder / "made")
        made.append(pickle.loads((folder / "made").read_bytes()))
    compare(board, *made)


def compare(board, ours, theirs):
    values, worst, differing = 0, 0.0, sorted(ours.keys() ^ theirs.keys())
    for key in ours.keys() & theirs.keys():
        new, old, number = ours[key], theirs[key], pl.col(pl.Float64)
        words = [each.with_columns(number.is_finite()) for each in (new, old)]
        if new.schema != old.schema or not words[0].equals(words[1]):
            differing.append(key)
            continue
        values += new.height * new.width
        for a, b in zip(new.select(number), old.select(number), strict=True):
            apart = ((a - b).abs() / b.abs()).fill_nan(0).max() or 0
            worst, differing = max(worst, apart), differing + [(*key, a.name)] * (apart > 1e-12)
    cases = len({case for case, _ in ours})
    board.add("Tables that differ", [len(differing)], str(differing[:5] or ""), most=0, unit="")
    board.add(
        "Largest relative difference", [worst], f"{values:,} values, {cases} cases", most=1e-12, unit=""
    )


def speed(board, folder):
    trees, usual, wide = _trees(folder), folder / "usual.csv", folder / "wide.csv"
    USUAL.results().write_csv(usual)
    WIDE.results().write_csv(wide)

    def ratio(measure, work, *arguments, **bound):
        costs = in_turns(*(partial(work, tree, *arguments) for tree in trees), turns=9)
        board.ratio(f"{measure}, over {COMMIT}", *costs, **bound)

    def warm(tree, *arguments):
        return Cost(float(_python(tree, __file__, "--time", *arguments)))

    ratio("The usual workload: scores", warm, usual, "scores", most=1.25)
    ratio("The usual workload: nine tables", warm, usual, *_OF_A_ROUND, most=1.25)
    ratio("20,000 laboratories: scores", warm, wide, "scores", most=1.25)
    ratio("`ilc evaluate` on a small file", partial(timed, _python), *_COMMAND, SMALL, most=1.25)
    ratio("That file in a running program: scores", warm, SMALL, "scores")


_COMMAND = ("-m", "pipelines.cli", "evaluate")
_OF_A_ROUND = (
    *("lab_stats", "outlier_tests", "normality", "precision_estimates", "assigned_values", "scores"),
    *("round_summaries", "scale_comparisons", "design_checks"),
)


def _trees(folder):
    other = folder / "other"
    other.mkdir()
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=other, input=archive, check=True)
    _python(other, "-m", "compileall", "-q", ".")
    return ROOT, other


def _python(tree, *arguments):
    """What Python prints, with that tree's packages."""
    command, environment = [sys.executable, *map(str, arguments)], os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.run(command, cwd=tree, env=environment, check=True, stdout=subprocess.PIPE).stdout


def _cases():
    """Simulated rounds, clean and spoilt, and the published data, under every preset."""
    spoilt = {"wild_means": 0.08, "wild_spreads": 0.08, "missed_cells": 0.05, "missed_results": 0.1}
    design, value, lab = (
        replace(USUAL, rounds=2, properties=12, levels=2, **spoilt),
        pl.col("value"),
        pl.col("lab"),
    )
    number, row = lab.str.slice(1).cast(int), pl.int_range(pl.len())
    stated = {"method": (number % 2).cast(str), "expanded_uncertainty": value.abs() * (2 + number % 5) / 50}
    for preset in PRESETS:
        own = replace(design, staggered=preset == "cen-tr-10345", pretest_labs=11 * (preset == "cepi-cts"))
        for labs, replicates in ((3, 2), (5, 1), (8, 3), (14, 10), (40, 5)):
            results = replace(own, labs=labs, replicates=replicates).results().with_columns(**stated)
            results = results.with_columns(value * (1 + 0.5 * (row % 97 == 0)))
            yield f"{preset} {labs}", (results, preset)
            yield f"{preset} {labs} coarse", (results.with_columns(value.round_sig_figs(2)), preset)
            limits = pl.when((number + row // 500) % 7 == 0).then(pl.lit("<"))
            yield f"{preset} {labs} censored", (results.with_columns(censored=limits), preset)
        for path in sorted([*REFERENCE.rglob("results.csv"), *(ROOT / "tests").rglob("awkward/*.csv")]):
            yield f"{preset} {path}", (path, preset)


def _make_tables(cases, demo, out):
    from warehouse import contracts, release
    from warehouse.home import Home

    current = release.required(Home(Path(demo)))
    made = {
        ("demo", name): current.scan(name).drop(pl.selectors.datetime()).collect()
        for name in contracts.TABLES
    }
    warnings.simplefilter("ignore")
    for case, (results, preset) in pickle.loads(Path(cases).read_bytes()).items():
        with suppress(ilc_ops.InputError):
            evaluation = ilc_ops.evaluate(results, preset)
            made |= {(case, name): evaluation.table(name) for name in TABLES}
    Path(out).write_bytes(pickle.dumps(made))


def _time(path, *names):
    """The second call, so that nothing is left to import."""
    results = pl.read_csv(path)
    costs = [timed(lambda: list(map(ilc_ops.evaluate(results).table, names))) for _ in range(2)]
    print(costs[1].seconds)


if __name__ == "__main__":
    in_a_tree = {"--tables": _make_tables, "--time": _time}.get("".join(sys.argv[1:2]))
    in_a_tree(*sys.argv[2:]) if in_a_tree else run_parts(__doc__, (tables, speed))

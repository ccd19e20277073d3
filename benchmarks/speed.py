"""Speed and memory on simulated data, as ratios within one run: `python benchmarks/speed.py [PART]...`.

It exits with 1 if a measure misses its bound. All parts take about ten minutes and 7 GB of disk.
"""

import argparse
import shutil
import tempfile
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import peer
import polars as pl
import xlsxwriter
from measuring import Scoreboard, fastest, ilc, python

import ilc_ops
from ilc_ops.evaluation import TABLES
from ilc_ops.settings.protocols import NAMES
from ilc_ops.simulate import Simulation
from warehouse import querying, release, summary
from warehouse.home import Home

ROOT = Path(__file__).parents[1]
USUAL = Simulation(seed=1, rounds=20, properties=300, levels=4, labs=40, wild_means=0.02, wild_spreads=0.02)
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
PARTS = ("scores", "presets", "startup", "run", "queries", "history", "shapes")


def scores_of(results, protocol="szk", **settings):
    return ilc_ops.evaluate(results, protocol, settings=SETTINGS.get(protocol, {}) | settings).scores


def all_tables(results, protocol):
    evaluation = ilc_ops.evaluate(results, protocol, settings=SETTINGS.get(protocol))
    return [evaluation.table(name) for name in TABLES]


class Benchmark:
    def __init__(self, folder):
        self.folder, self.board = folder, Scoreboard()

    @cached_property
    def usual(self):
        return USUAL.results()

    @cached_property
    def peer_seconds(self):
        """The peer's time. It has no within-cell test; without that, our scores must be the same."""
        found = []
        seconds = fastest(lambda: found.append(peer.scores(self.usual)), 1)
        ours = scores_of(self.usual, screening={"within_cell": False})
        both = ours.join(found[0], on=[*peer.MEASURAND, "lab"], how="full")
        worst = (both["z"] - both["z_right"]).abs().fill_null(1).max()
        self.board.add(
            "Largest difference from the peer's z", worst, f"{both.height:,} scores", most=1e-6, unit=""
        )
        return seconds

    @cached_property
    def our_seconds(self):
        return fastest(partial(scores_of, self.usual), 5)

    @cached_property
    def first_run(self):
        return self.run_on("usual", self.a_file_a_round(USUAL))

    def scores(self):
        theirs, ours = self.peer_seconds, self.our_seconds
        self.board.add(
            "Scores: the peer's time over ours", theirs / ours, f"{theirs:.1f} s, {ours:.2f} s", least=12
        )

    def presets(self):
        whole = fastest(partial(all_tables, self.usual, "szk"), 2)
        designs = {
            "cen-tr-10345": replace(USUAL, staggered=True),
            "cepi-cts": replace(USUAL, labs=28, pretest_labs=12),
        }
        for name in (name for name in NAMES if name != "szk"):
            results = designs[name].results() if name in designs else self.usual
            results = results.with_columns(**COLUMNS.get(name, {}))
            scores, tables = (
                fastest(partial(scores_of, results, name)),
                fastest(partial(all_tables, results, name), 2),
            )
            source = (
                f"scores {scores:.2f} s, {self.our_seconds:.2f} s; all tables {tables:.1f} s, {whole:.1f} s"
            )
            self.board.add(
                f"`{name}` over `szk`", max(scores / self.our_seconds, tables / whole), source, most=3
            )

    def startup(self):
        small = ROOT / "ilc_ops" / "examples" / "lne-field-strength" / "results.csv"
        pairs = [(ilc("evaluate", small), python("-c", "import polars, scipy.special")) for _ in range(9)]
        ours, imports = (min(costs).seconds for costs in zip(*pairs, strict=True))
        self.board.add(
            "`ilc evaluate`, small file, over two imports",
            ours / imports,
            f"{ours:.2f} s, {imports:.2f} s",
            most=2,
        )

    def run(self):
        # In turns, and the fastest of each: a shared machine's speed drifts by more than the two differ.
        pairs = [
            (self.run_on("usual", self.a_file_a_round(USUAL)), fastest(partial(peer.scores, self.usual), 1))
            for _ in range(3)
        ]
        first, theirs = (min(costs) for costs in zip(*pairs, strict=True))
        self.board.add(
            "First `ilc run`: the peer's statistics over it",
            theirs / first.seconds,
            f"{theirs:.1f} s; {first}",
            least=1,
        )
        idle = self.run_again("usual")
        done = summary.last(Home(self.folder / "usual")).schemes[0]
        work = len(done.files_taken_in) + len(done.rounds_computed)
        self.board.add("Nothing new: files taken in and rounds computed", work, idle, most=0, unit="")

    def queries(self):
        self.first_run  # noqa: B018
        current = release.required(Home(self.folder / "usual"))
        examples = sorted((ROOT / "sql" / "examples").glob("*.sql"))
        seconds, name = max(
            (fastest(partial(querying.query, current, path.read_text()), 1), path.name) for path in examples
        )
        self.board.add(f"Slowest of {len(examples)} example queries", seconds, name, most=1, unit=" s")

    def history(self):
        short, long = self.first_run, self.run_on("long", self.a_file_a_round(replace(USUAL, rounds=200)))
        self.board.add(
            "Ten times the rounds: time", long.seconds / short.seconds, f"{long}; {short}", most=11
        )
        self.board.add("Ten times the rounds: peak memory", long.gib / short.gib, "the same", most=1.5)
        self.board.add("Ten times the rounds: peak memory", long.gib, "the same", most=3, unit=" GiB")
        stored = sum(
            path.stat().st_size for path in (self.folder / "long" / "store").rglob("*") if path.is_file()
        )
        self.board.add("Store for 48 million results", stored / 1e9, "archive included", unit=" GB")
        pairs = [(self.one_more("long", 200 + at), self.one_more("usual", 20 + at)) for at in (1, 2, 3)]
        long, short = (min(costs) for costs in zip(*pairs, strict=True))
        self.board.add(
            "One new round on 200, over one on 20", long.seconds / short.seconds, f"{long}; {short}", most=1.5
        )
        shutil.rmtree(self.folder / "long")

    def shapes(self):
        """Each has about as many results as the usual workload, but for the workbooks."""
        wide = replace(USUAL, rounds=1, properties=12, labs=20_000).results()
        crowd = replace(USUAL, properties=("Crowded",), levels=1, labs=5000).results()
        ragged = pl.concat([crowd, replace(USUAL, properties=1075, labs=10).results()]).sort(
            "round", maintain_order=True
        )
        variants = {
            "`szk`": {},
            "Q/Hampel": {"assigned": {"method": "q-hampel"}},
            "two-outlier tests": {"screening": {"grubbs": "farther-first"}},
        }
        for label, settings in variants.items():
            usual = fastest(partial(scores_of, self.usual, **settings), 1 if "assigned" in settings else 3)
            for shape, results in (("20,000 laboratories", wide), ("Ragged rounds", ragged)):
                seconds = fastest(partial(scores_of, results, **settings), 1 if "assigned" in settings else 3)
                self.board.add(
                    f"{shape}, scores by {label}, over the usual",
                    seconds / usual,
                    f"{seconds:.2f} s, {usual:.2f} s",
                )
        for shape, parts in {
            "20,000 laboratories": [wide],
            "Ragged rounds": ragged.partition_by("round"),
            "The history in one file": [self.usual],
        }.items():
            cost = self.run_on("shape", partial(write_files, parts))
            self.board.add(f"{shape}, first run, over the usual", cost.seconds / self.first_run.seconds, cost)
        few, many = (self.run_on("shape", partial(write_workbooks, rounds)) for rounds in (5, 50))
        self.board.add(
            "5,000 small workbooks over 500, first run", many.seconds / few.seconds, f"{many}; {few}"
        )

    def a_file_a_round(self, simulation):
        return partial(
            write_files, (simulation.round(number + 1).results for number in range(simulation.rounds))
        )

    def run_on(self, name, fill):
        """The first run of a new home, whose inbox `fill` writes."""
        home = Home(self.folder / name)
        shutil.rmtree(home.root, ignore_errors=True)
        home.inbox("simulated").mkdir(parents=True)
        (home.scheme_folder("simulated") / "scheme.toml").write_text('protocol = "szk"\n')
        fill(home.inbox("simulated"))
        return self.run_again(name)

    def run_again(self, name):
        return ilc("run", "--no-reports", "--home", self.folder / name)

    def one_more(self, name, number):
        write_files([USUAL.round(number).results], Home(self.folder / name).inbox("simulated"))
        return self.run_again(name)


def write_files(parts, inbox):
    for results in parts:
        results.write_csv(inbox / f"{results['round'][0]}.csv")


def write_workbooks(rounds, inbox):
    """A workbook of 30 results from each of 100 laboratories in each round."""
    results = (
        replace(USUAL, rounds=rounds, properties=5, levels=2, labs=100, replicates=3).results().drop("date")
    )
    for (name, lab), own in results.group_by("round", "lab"):
        with xlsxwriter.Workbook(inbox / f"{name} {lab}.xlsx", {"in_memory": True}) as workbook:
            sheet = workbook.add_worksheet()
            for at, row in enumerate([own.columns, *own.rows()]):
                sheet.write_row(at, 0, row)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder))
        for part in PARTS:
            if part in parts:
                getattr(benchmark, part)()
    raise SystemExit(1 if benchmark.board.missed else 0)


if __name__ == "__main__":
    main()

"""Where users wait, on simulated data: `python benchmarks/speed.py [PART]...`.

Each figure is the median ratio of five pairs timed in turns. It exits with 1 if one misses its bound.
"""

import shutil
from functools import partial
from pathlib import Path

import peer
import polars as pl
from measuring import ilc, in_turns, python, run_parts, timed
from workloads import SCHEME, SMALL_ROUNDS, TO_ISSUE, USUAL, Trial, rounds_of, write_workbooks

import ilc_ops
from warehouse import querying, release, summary
from warehouse.home import Home

ROOT = Path(__file__).parents[1]


def scores(board, folder):
    USUAL.results().write_csv(folder / "usual.csv")
    frame = pl.read_csv(folder / "usual.csv")
    # The peer has no within-cell test. Without that, our scores must be the same.
    ours = ilc_ops.evaluate(frame, settings={"screening": {"within_cell": False}}).scores
    both = ours.join(peer.scores(frame), on=[*peer.MEASURAND, "lab"], how="full")
    worst = (both["z"] - both["z_right"]).abs().fill_null(1).max()
    board.add("Largest difference from the peer's z", [worst], f"{both.height:,} scores", most=1e-6, unit="")
    del ours, both
    costs = in_turns(
        partial(timed, peer.scores, frame), partial(timed, lambda: ilc_ops.evaluate(frame).scores)
    )
    board.ratio("The peer over `evaluate(frame).scores`", *costs, least=20)


def run(board, folder):
    home, frame = Trial(folder, rounds_of(USUAL)), USUAL.results()
    theirs, first = in_turns(partial(timed, peer.scores, frame), home.first_run)
    board.ratio("The peer's statistics over the whole first run", theirs, first, least=1.8)
    current = release.required(Home(folder))
    examples = sorted((ROOT / "sql" / "examples").glob("*.sql"))
    costs = in_turns(*(partial(timed, querying.query, current, path.read_text()) for path in examples))
    slowest, path = max(zip(costs, examples, strict=True), key=lambda each: sorted(each[0])[2])
    seconds = [cost.seconds for cost in slowest]
    board.add(f"The slowest of {len(examples)} example queries", seconds, path.name, most=1, unit=" s")


def workbooks(board, folder):
    books = Trial(folder / "books", rounds_of(SMALL_ROUNDS), write_workbooks)
    texts = Trial(folder / "texts", rounds_of(SMALL_ROUNDS))
    costs = in_turns(books.first_run, texts.first_run)
    board.ratio("A first run on 2,000 workbooks, over one on 50 CSV files", *costs, most=2)


def issue(board, folder):
    home = Trial(folder, rounds_of(TO_ISSUE))
    last = TO_ISSUE.round_name(TO_ISSUE.rounds)
    first, issued = in_turns(home.first_run, partial(ilc, "issue", SCHEME, last, "--home", folder))
    board.ratio("`ilc issue` with PDFs, over a first run on four such rounds", issued, first, most=5)


def demo(board, folder):
    def anew():
        shutil.rmtree(folder / "demo", ignore_errors=True)
        return ilc("demo", folder / "demo")

    home = Trial(folder / "usual", rounds_of(USUAL))
    home.first_run()
    made, idle, imports = in_turns(anew, home.run, partial(python, "-c", "import dagster, polars"))
    board.ratio("`ilc demo` over a run with nothing new", made, idle, most=3)
    board.ratio("A run with nothing new, over importing Dagster and polars", idle, imports)
    done = summary.last(Home(home.root)).schemes[0]
    work = len(done.files_taken_in) + len(done.rounds_computed)
    board.add("Nothing new: files taken in and rounds computed", [work], most=0, unit="")


def startup(board, _):
    small = ROOT / "ilc_ops" / "examples" / "lne-field-strength" / "results.csv"
    costs = in_turns(partial(ilc, "evaluate", small), partial(python, "-c", "import polars, scipy.special"))
    board.ratio("`ilc evaluate` on a small file, over importing polars and `scipy.special`", *costs, most=2)


if __name__ == "__main__":
    run_parts(__doc__, (scores, run, workbooks, issue, demo, startup))

"""How long the desk's pages take to open on the usual workload: `python benchmarks/desk.py`.

It exits with 1 if one needs over a second.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import PAIRS, Scoreboard
from playwright.sync_api import sync_playwright
from workloads import SCHEME, USUAL, Trial, rounds_of

from pipelines.desk.visit import link

MOST_SECONDS = 1


def addresses():
    scheme = {"scheme": SCHEME}
    round = scheme | {"round": USUAL.round_name(USUAL.rounds)}
    measurand = round | {"property": USUAL.property_names[-1], "level": "M1"}
    return {
        "Front page": "/",
        "Scheme": link("/scheme", **scheme),
        "Round": link("/round", **round),
        "Measurand": link("/measurand", **measurand),
        "Score": link("/score", **measurand, lab="L01"),
        "Laboratory": link("/lab", **scheme, lab="L01"),
        "File": link("/file", **scheme, file=f"{round['round']}.csv"),
        "Issue": link("/issue", **round),
    }


def measure(page, origin):
    """For each page: the seconds until it is usable, and those until all has come."""
    for name, address in addresses().items():
        start = time.perf_counter()
        assert page.goto(origin + address).ok
        page.wait_for_function("() => document.body.dataset.ready")
        usable = time.perf_counter() - start
        page.wait_for_function("() => !document.querySelector('.chart:not(:has(svg)), [data-load] > .muted')")
        yield name, (usable, time.perf_counter() - start)


def main(home):
    Trial(home, rounds_of(USUAL)).first_run()
    command = [sys.executable, "-m", "pipelines.cli", "desk", "--no-open", "--home", home]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as desk,
        sync_playwright() as playwright,
    ):
        try:
            key = desk.stdout.readline().strip()
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(120_000)
            page.goto(key)
            turns = [dict(measure(page, key.partition("/?")[0])) for _ in range(PAIRS)]
        finally:
            desk.terminate()
    board = Scoreboard()
    for name in addresses():
        usable, whole = zip(*(turn[name] for turn in turns), strict=True)
        source = f"{statistics.median(whole):.2f} s with its chart or checklist"
        board.add(name, usable, source, most=MOST_SECONDS, unit=" s")
    return bool(board.missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder)))

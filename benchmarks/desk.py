"""How long the desk's pages take to open on the usual workload: `python benchmarks/desk.py [HOME]`.

It exits with 1 if one needs over a second. A HOME is filled on first use, and kept for the next.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measuring import Scoreboard, ilc
from playwright.sync_api import sync_playwright
from speed import USUAL

from pipelines.desk.visit import link

MOST_SECONDS, TURNS = 1, 3


def fill(home):
    inbox = home / "schemes/usual/inbox"
    if not inbox.exists():
        inbox.mkdir(parents=True)
        inbox.with_name("scheme.toml").write_text('protocol = "szk"\n')
        for number in range(1, USUAL.rounds + 1):
            USUAL.round(number).results.write_csv(inbox / f"{number}.csv")
    ilc("run", "--no-reports", "--home", home)


def addresses():
    scheme = {"scheme": "usual"}
    round = scheme | {"round": USUAL.round_name(USUAL.rounds)}
    measurand = round | {"property": USUAL.property_names[-1], "level": "M1"}
    return {
        "Front page": "/",
        "Scheme": link("/scheme", **scheme),
        "Round": link("/round", **round),
        "Measurand": link("/measurand", **measurand),
        "Score": link("/score", **measurand, lab="L01"),
        "Laboratory": link("/lab", **scheme, lab="L01"),
        "File": link("/file", **scheme, file=f"{USUAL.rounds}.csv"),
        "Issue": link("/issue", **round),
    }


def cpu_seconds():
    """Of the desk and the browser together. Unlike the clock, it hardly grows when the machine is busy."""
    return sum(sum(each.cpu_times()[:4]) for each in psutil.Process().children(recursive=True))


def measure(page, origin):
    """For each page: the seconds until it is usable, those until all has come, and the CPU time."""
    for name, address in addresses().items():
        start, spent = time.perf_counter(), cpu_seconds()
        assert page.goto(origin + address).ok
        page.wait_for_function("() => document.body.dataset.ready")
        usable = time.perf_counter() - start
        page.wait_for_function("() => !document.querySelector('.chart:not(:has(svg)), [data-load] > .muted')")
        yield name, (usable, time.perf_counter() - start, cpu_seconds() - spent)


def main(home):
    fill(home)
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
            turns = [dict(measure(page, key.partition("/?")[0])) for _ in range(TURNS)]
        finally:
            desk.terminate()
    board = Scoreboard()
    for name in addresses():
        usable, whole, cpu = map(statistics.median, zip(*(turn[name] for turn in turns), strict=True))
        source = f"{whole:.2f} s with its chart or checklist, {cpu:.2f} s of CPU"
        board.add(name, usable, source, most=MOST_SECONDS, unit=" s")
    return bool(board.missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else folder)))

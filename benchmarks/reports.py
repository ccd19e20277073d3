"""The HTML of one large round against a full run of many: `python benchmarks/reports.py`.

It exits with 1 if the reports take longer than the run, or the round's page needs over 2 s to be usable.
"""

import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from measuring import Scoreboard, ilc, in_turns
from playwright.sync_api import sync_playwright
from workloads import SCHEME, USUAL, Trial, rounds_of

USABLE_SECONDS = 2


def seconds_until_usable(path, name):
    """From asking for the page until a search for a property shows its first chart."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri(), wait_until="commit")
        page.wait_for_function("() => document.body?.dataset.ready")
        ready = time.perf_counter() - start
        page.evaluate(
            """name => {
                const box = document.querySelector("search input");
                box.value = name;
                box.dispatchEvent(new Event("input"));
            }""",
            name,
        )
        page.wait_for_function("() => document.querySelector('details[open] .chart svg')")
        found = time.perf_counter() - start
        browser.close()
    return ready, found


def main(folder):
    home, board = Trial(folder, rounds_of(USUAL)), Scoreboard()
    ran, written = in_turns(home.first_run, partial(ilc, "report", SCHEME, "--home", folder))
    board.ratio("`ilc report` on one round, over a first run on all", written, ran, most=1)
    page = folder / "reports" / SCHEME / USUAL.round_name(USUAL.rounds) / "report.html"
    (visits,) = in_turns(partial(seconds_until_usable, page, USUAL.property_names[-1]))
    ready, found = zip(*visits, strict=True)
    board.add("Its page, until it can be searched", ready, f"{page.stat().st_size / 1e6:.0f} MB", unit=" s")
    board.add("Until a property is found and drawn", found, most=USABLE_SECONDS, unit=" s")
    return bool(board.missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(Path(temporary)))

"""The HTML of one large round against a full run of many: `python benchmarks/reports.py`.

It exits with 1 if the reports take longer than the run, or the round's page needs over 2 s to be usable.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from ilc_ops.simulate import Simulation

USABLE_SECONDS = 2


def timed(home, *arguments):
    """Seconds for one `ilc` command in its own process, with nothing in its cache folder from elsewhere."""
    command = [sys.executable, "-m", "pipelines.cli", *arguments, "--home", str(home)]
    start = time.perf_counter()
    subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"XDG_CACHE_HOME": str(home / "cache")}
    )
    return time.perf_counter() - start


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--properties", type=int, default=300)
    asked = parser.parse_args()
    simulation = Simulation(
        rounds=asked.rounds, properties=asked.properties, wild_means=0.02, wild_spreads=0.02
    )
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        inbox = home / "schemes/usual/inbox"
        inbox.mkdir(parents=True)
        inbox.with_name("scheme.toml").write_text('protocol = "szk"\n')
        for number in range(1, simulation.rounds + 1):
            simulation.round(number).results.write_csv(inbox / f"{number}.csv")
        run = timed(home, "run", "--no-reports")
        first = timed(home, "report", "usual")
        shutil.rmtree(home / "reports")
        again = timed(home, "report", "usual")
        pages = list((home / "reports").rglob("*.html"))
        page = home / "reports/usual" / simulation.round_name(simulation.rounds) / "report.html"
        sizes = page.stat().st_size / 1e6, sum(each.stat().st_size for each in pages) / 1e6
        ready, found = seconds_until_usable(page, simulation.property_names[-1])
    measurands = asked.properties * simulation.levels
    print(f"{simulation.rounds} rounds of {measurands:,} measurands and {simulation.labs} laboratories")
    print(f"ilc run --no-reports               {run:6.2f} s")
    print(f"ilc report, first on this machine  {first:6.2f} s  {first / run:.2f} of the run")
    print(f"ilc report                         {again:6.2f} s  {again / run:.2f} of the run")
    print(f"{len(pages)} pages, {sizes[1]:.0f} MB; the round's page, {sizes[0]:.0f} MB:")
    print(f"  ready for a search after         {ready:6.2f} s")
    print(f"  a property found and drawn after {found:6.2f} s")
    return first >= run or found > USABLE_SECONDS


if __name__ == "__main__":
    sys.exit(main())

"""Time and memory of a function or a command, and the table of results."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

# A child starts with its parent's peak memory, so a small process in between does the measuring. The
# system knows the peak of each process, and sampling finds that of a run and its workers together.
_LAUNCHER = """
import json, psutil, resource, subprocess, sys, threading, time
peak = 0

def watch():
    global peak
    while True:
        time.sleep(0.25)
        try:
            peak = max(peak, sum(each.memory_info().rss for each in psutil.Process().children(True)))
        except psutil.Error:
            pass

threading.Thread(target=watch, daemon=True).start()
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
seconds, largest = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
peak = max(peak, largest * (1 if sys.platform == "darwin" else 1024))
print(json.dumps([seconds, peak / 2**30, done.returncode, done.stderr]))
"""


PAIRS = 5


class Cost(NamedTuple):
    seconds: float
    gib: float = 0


def timed(work, *arguments, **named):
    """The cost of a call in this process."""
    start = time.perf_counter()
    work(*arguments, **named)
    return Cost(time.perf_counter() - start)


def in_turns(*works, turns=PAIRS):
    """Each work's costs. A shared machine's speed drifts, so only neighbours in time are compared."""
    return list(zip(*([work() for work in works] for _ in range(turns)), strict=True))


def python(*arguments):
    """The cost of a fresh Python process, which must succeed."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    seconds, gib, status, messages = json.loads(
        subprocess.run(command, check=True, capture_output=True).stdout
    )
    if status:
        raise SystemExit(f"{arguments} ended with {status}:\n{messages}")
    return Cost(seconds, gib)


def ilc(*arguments):
    return python("-m", "pipelines.cli", *arguments)


class Scoreboard:
    """Prints a Markdown row for each measure as it comes, and remembers those that miss their bound."""

    def __init__(self):
        self.missed = []
        print("| Measure | Median | Range | Bound | From |\n| --- | --- | --- | --- | --- |")

    def add(self, measure, values, source="", *, most=None, least=None, unit="×"):
        found = statistics.median(values)
        met = (most is None or found <= most) and (least is None or found >= least)
        bound = f"≤ {most:g}{unit}" if most is not None else "" if least is None else f"≥ {least:g}{unit}"
        span = f"{min(values):.3g} to {max(values):.3g}" if len(values) > 1 else ""
        median = f"{found:.3g}{unit}{'' if met else ' (missed)'}"
        print(f"| {measure} | {median} | {span} | {bound} | {source} |", flush=True)
        if not met:
            self.missed.append(measure)

    def ratio(self, measure, these, those, of="seconds", **bound):
        """The ratio within each pair of costs."""
        top, bottom = ([getattr(cost, of) for cost in costs] for costs in (these, those))
        source = ", ".join(
            f"{statistics.median(each):.3g} {'s' if of == 'seconds' else 'GiB'}" for each in (top, bottom)
        )
        self.add(measure, [a / b for a, b in zip(top, bottom, strict=True)], source, **bound)


def run_parts(about, parts):
    """Call the parts that the command names, each with a scoreboard and an empty folder, and exit."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(named)}; default: all")
    asked = parser.parse_args().parts or named
    if unknown := set(asked) - set(named):
        parser.error(f"no such part: {', '.join(unknown)}")
    board = Scoreboard()
    for name in asked:
        with tempfile.TemporaryDirectory() as folder:
            named[name](board, Path(folder))
    raise SystemExit(1 if board.missed else 0)

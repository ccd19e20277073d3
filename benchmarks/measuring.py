"""Time and memory of a function or a command, and the table of results."""

import json
import subprocess
import sys
import time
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


class Cost(NamedTuple):
    seconds: float
    gib: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.gib:.2f} GiB"


def fastest(work, repeats=3):
    """The least seconds of a few calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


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
        print("| Measure | Found | Bound | From |\n| --- | --- | --- | --- |")

    def add(self, measure, found, source, *, most=None, least=None, unit="×"):
        met = (most is None or found <= most) and (least is None or found >= least)
        bound = f"≤ {most:g}{unit}" if most is not None else "" if least is None else f"≥ {least:g}{unit}"
        print(
            f"| {measure} | {found:.3g}{unit}{'' if met else ' (missed)'} | {bound} | {source} |", flush=True
        )
        if not met:
            self.missed.append(measure)

"""Runs in processes of their own, for tests to kill."""

import os
import signal

import duckdb  # noqa: F401  (loaded once, before the processes fork)

from pipelines.actions.running import run_plain
from warehouse.home import Home


def trap(at, spring, patch=setattr):
    """Call `spring` just before change number `at` to the disk. Returns the list of changes, as they come."""
    changes = []

    def watch(name):
        real = getattr(os, name)

        def watched(*arguments, **options):
            changes.append((name, str(arguments[-1])))
            if len(changes) - 1 == at:
                spring()
            return real(*arguments, **options)

        patch(os, name, watched)

    for name in ("replace", "symlink", "rmdir"):
        watch(name)
    return changes


def run_until_killed(root, at):
    trap(at, lambda: os.kill(os.getpid(), signal.SIGKILL))
    run_plain(Home(root), reports=False)

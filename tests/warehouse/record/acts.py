"""Acts that write to the record, to run here or in a process that is killed part way."""

import os
import signal
from contextlib import suppress

from tests.warehouse.record.office import Office
from warehouse import issuing


def take_in(office):
    office.take_in()


def withdraw(office):
    office.withdraw("R1/first.csv")


def issue(office):
    with suppress(issuing.AlreadyIssued):
        issuing.freeze(office.home, "water", "R1")


def trap(at, spring, patch=setattr):
    """Call `spring` just before sync number `at`. One comes before, and one after, every change of a name."""
    calls, real = [], os.fsync

    def watched(descriptor):
        calls.append(descriptor)
        if len(calls) - 1 == at:
            spring()
        real(descriptor)

    patch(os, "fsync", watched)
    return calls


def act_until_killed(act, root, at):
    trap(at, lambda: os.kill(os.getpid(), signal.SIGKILL))
    act(Office(root))

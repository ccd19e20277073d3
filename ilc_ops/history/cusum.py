"""Page's cumulative sum, one-sided, for every series at once (ISO 7870-4)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ilc_ops.history.memory import Memory
from ilc_ops.stats.groups import Bools, Floats, ratio

ALLOWANCE = 0.6  # Half the shift that it finds soonest: 1.2 spreads, which is about 1 sd_pt.
_OVERSHOOT = 0.583  # Siegmund's correction for a normal random walk.
_RECOVERED = math.log(100)  # Odds that the trouble has ended, at which a run is closed.
_SHORT = 12  # Rounds.


def tail(total: Floats, rounds: Floats) -> Floats:
    """The chance that a sound series is this high after so many rounds, or a little more."""
    chance = np.where(total > 0, np.exp(-2 * ALLOWANCE * (total + _OVERSHOOT)), 1.0)
    # That is the limit for a long series. A short one has had few rounds in which to start a run, so the
    # sum of the chances of each is smaller. Without it, a scheme of five rounds would list next to nothing.
    short = np.flatnonzero((total > 1) & (rounds <= _SHORT))
    lengths = np.arange(1, _SHORT + 1)
    each = ndtr(-(total[short, None] + ALLOWANCE * lengths) / np.sqrt(lengths))
    chance[short] = np.minimum(chance[short], (each * (lengths <= rounds[short, None])).sum(axis=1))
    return chance


def limit(rate: float) -> float:
    """The sum whose `tail` is `rate` in a long series."""
    return -math.log(rate) / (2 * ALLOWANCE) - _OVERSHOOT


@dataclass(frozen=True)
class Cusum:
    """A chart kept in `memory` under `name`. A run is the rounds since its sum was last 0."""

    memory: Memory
    name: str
    allowance: float = ALLOWANCE

    def __getitem__(self, part: str) -> Floats:
        """`total`; the run's first round `since` and its `rounds`; or the run's sum of a tally."""
        return self.memory[f"{self.name}_{part}"]

    def mean(self, tally: str | None = None) -> Floats:
        """The run's mean of a tally, or of the charted value."""
        summed = self[tally] if tally else self["total"] + self.allowance * self["rounds"]
        return ratio(summed, self["rounds"])

    def add(self, value: Floats, present: Bools, now: int, **tallies: Floats) -> None:
        """Chart a standard normal `value` in round `now`. A series that is not `present` stays as it was."""
        # A long run builds a sum that would take years to drain once the cause is mended. So a second
        # sum weighs "back to 0" against "as before". Closing a run can only make false alarms rarer.
        level = self.mean()
        evidence = np.minimum(level * (level / 2 - value), 0.7 * _RECOVERED)  # One round is not enough.
        recovery = np.maximum(0, self["recovery"] + evidence) * (self["rounds"] >= 3)
        total = self["total"] + value - self.allowance
        running = (total > 0) & (recovery < _RECOVERED)
        parts = {
            "total": total,
            "recovery": recovery,
            "since": np.where(self["rounds"] > 0, self["since"], now),
            "rounds": self["rounds"] + 1,
        } | {tally: self[tally] + amount for tally, amount in tallies.items()}
        for part, new in parts.items():
            self.memory[f"{self.name}_{part}"] = np.where(present, np.where(running, new, 0), self[part])

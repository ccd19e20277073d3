"""A round's scores as one value for each series, and how much that value varies in a sound laboratory.

A series is one laboratory's record for one property. Its scores at different levels share much of their
error, so their mean varies more than 1/√levels. By how much is learnt from the property's rounds so far.
"""

from dataclasses import dataclass

import numpy as np

from ilc_ops.history.memory import Memory
from ilc_ops.stats.groups import Bools, Floats, Groups, ratio

CLIP = 3.0
_MIN_LABS = 3
_DISCOUNT = 0.95  # Each round, so that the estimate follows a change in how sd_pt is set.
_PRIOR_LABS = 2.0  # The estimate starts as if from this many values of variance 1.
_MIN_VARIANCE = 0.25**2  # However generous sd_pt is, less than this is not worth an alarm.


@dataclass(frozen=True)
class Averaged:
    """Each series' count of `levels`, their `mean`, and their sum of `squares` about it."""

    levels: Floats
    mean: Floats
    squares: Floats

    @property
    def present(self) -> Bools:
        return self.levels > 0


def average(scores: Floats, series: Groups) -> Averaged:
    """Reduce scores, clipped so that no single one can carry a chart."""
    clipped = np.clip(scores, -CLIP, CLIP)
    mean = series.mean(clipped)
    return Averaged(series.sizes.astype(np.float64), mean, series.sum((clipped - series.each(mean)) ** 2))


@dataclass(frozen=True)
class Spread:
    """A winsorised root mean square for each property, kept in `memory` under `name`."""

    memory: Memory
    name: str
    properties: Groups

    def variances(self, levels: Floats) -> tuple[Floats, Floats]:
        """For each series: the variance of a mean of so many levels, and that between its levels."""
        labs = self._sum("labs")
        prior = _PRIOR_LABS * _DISCOUNT ** self._sum("rounds")
        usual = (self._sum("means") + prior) / (labs + prior)
        usual_share = (self._sum("shares") + prior) / (labs + prior)
        within = (self._sum("squares") + prior / 2) / (self._sum("freedom") + prior)
        usual, usual_share, within = (self.properties.each(each) for each in (usual, usual_share, within))
        # The variance is between + within / levels, and `between` cannot be negative.
        change = np.minimum(within, usual / usual_share) * (1 / np.maximum(levels, 1) - usual_share)
        return np.maximum(usual + change, _MIN_VARIANCE), np.maximum(within, _MIN_VARIANCE)

    def learn(self, values: Averaged, suspect: Bools) -> None:
        """Take in a round. `suspect` comes from earlier rounds, so leaving them out biases nothing."""
        variance, within = self.variances(values.levels)
        enough = self.properties.sum(values.present) >= _MIN_LABS
        used = values.present & ~suspect
        freedom = np.maximum(values.levels - 1, 0)
        amounts = {
            "labs": np.ones(len(used)),
            "means": np.minimum(values.mean**2, CLIP**2 * variance),
            "shares": ratio(np.ones(len(used)), values.levels),
            "squares": np.minimum(values.squares, within * (freedom + 5 * np.sqrt(2 * freedom))),
            "freedom": freedom,
        }
        for part, amount in amounts.items():
            updated = _DISCOUNT * self._sum(part) + self.properties.sum(amount * used)
            self.memory[f"{self.name}_{part}"] = np.where(enough, updated, self._sum(part))
        self.memory[f"{self.name}_rounds"] += enough

    def standardise(self, values: Averaged) -> Floats:
        """Each mean in its own standard deviations, clipped."""
        return np.clip(values.mean / np.sqrt(self.variances(values.levels)[0]), -CLIP, CLIP)

    def _sum(self, part: str) -> Floats:
        return self.memory[f"{self.name}_{part}"]

"""The settings in force for each measurand, as arrays: how one engine serves every protocol at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.settings.method import Settings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import scales
from ilc_ops.stats.frames import labels
from ilc_ops.stats.groups import Bools, Floats, Ints


@dataclass(frozen=True)
class Plan:
    """Row i follows `variants[codes[i]]`."""

    variants: Sequence[Settings]
    codes: Ints

    @classmethod
    def of(cls, properties: pl.Series, scheme: Scheme) -> "Plan":
        if not scheme.properties or properties.is_empty():
            return cls([scheme.settings], np.zeros(len(properties), np.int64))
        names = properties.unique().to_list()
        variants: dict[Settings, int] = {}
        codes = [variants.setdefault(scheme.settings_of(name), len(variants)) for name in names]
        return cls(list(variants), properties.replace_strict(names, codes, return_dtype=pl.Int64).to_numpy())

    def rows(self, which: Ints | Bools) -> "Plan":
        return Plan(self.variants, self.codes[which])

    def flag(self, setting: Callable[[Settings], object]) -> Bools:
        return np.array([bool(setting(each)) for each in self.variants])[self.codes]

    def whole(self, setting: Callable[[Settings], int]) -> Ints:
        return np.array([setting(each) for each in self.variants], np.int64)[self.codes]

    def number(self, setting: Callable[[Settings], float | None]) -> Floats:
        """NaN where the setting is not set."""
        return np.array([setting(each) for each in self.variants], np.float64)[self.codes]

    def text(self, setting: Callable[[Settings], str | None]) -> pl.Series:
        return labels(self.codes, [setting(each) for each in self.variants])

    @property
    def scale(self) -> Floats:
        """The factor of the log scale; NaN for linear."""
        return self.number(lambda each: scales.FACTORS[each.scale])

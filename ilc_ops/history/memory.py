"""What the charts remember from one round to the next. It does not grow with the number of rounds."""

from collections import defaultdict

import numpy as np
import polars as pl

from ilc_ops.stats.groups import Floats, Ints

# Named numbers with one entry for each row of some keys. Whatever is not yet there is 0.
Memory = defaultdict[str, Floats]


def recall(carried: pl.DataFrame, places: Ints, count: int) -> Memory:
    """The numbers of a carried frame, its rows put at `places` among `count`."""
    memory: Memory = defaultdict(lambda: np.zeros(count))
    for column in carried.select(pl.col(pl.Float64)):
        memory[column.name][places] = column.to_numpy()
    return memory


def carry(keys: pl.DataFrame, memory: Memory) -> pl.DataFrame:
    """The frame to hand to the next round."""
    return keys.hstack([pl.Series(name, memory[name], pl.Float64) for name in sorted(memory)])

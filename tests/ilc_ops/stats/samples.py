import numpy as np
import polars as pl

from ilc_ops.stats.grouped import Grouped


def stacked(samples, **heads):
    """Each sample is its columns by name."""
    sizes = [len(next(iter(each.values()))) for each in samples]
    columns = {
        name: np.concatenate(
            [np.broadcast_to(each[name], size) for each, size in zip(samples, sizes, strict=True)]
        )
        for name in samples[0]
    }
    rows = pl.DataFrame({**columns, "at": np.repeat(range(len(sizes)), sizes)})
    return Grouped.by(rows, ["at"]).define(**heads)

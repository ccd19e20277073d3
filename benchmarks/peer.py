"""What a user writes today: polars prepares the cells, and a loop calls pt13528 for each measurand."""

import numpy as np
import polars as pl
from pt13528.outliers import cochran, grubbs
from pt13528.robust import algorithm_a

MEASURAND = ["round", "property", "level"]


def scores(results):
    cells = results.group_by(*MEASURAND, "lab").agg(
        mean=pl.mean("value"), variance=pl.var("value"), n=pl.len()
    )
    measurands = cells.group_by(MEASURAND).agg("lab", "mean", "variance", pl.first("n"))
    z = [_z(np.array(means), np.array(variances), n) for *_, means, variances, n in measurands.iter_rows()]
    return measurands.select(*MEASURAND, "lab").explode("lab").with_columns(z=np.concatenate(z))


def _z(means, variances, n):
    kept = np.arange(len(means))
    while len(kept) >= 3:
        statistic, critical, largest = cochran(variances[kept], n)
        if statistic <= critical:
            break
        kept = np.delete(kept, largest)
    while len(kept) >= 3:
        high, low, critical = grubbs(means[kept])
        if max(high, low) <= critical:
            break
        kept = np.delete(kept, means[kept].argmax() if high >= low else means[kept].argmin())
    consensus = algorithm_a(means[kept])
    return (means - consensus["location"]) / consensus["scale"]

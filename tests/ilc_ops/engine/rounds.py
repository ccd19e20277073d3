"""Small rounds for the engine's tests."""

import numpy as np
import polars as pl

from ilc_ops.simulate import Simulation

PROTOCOLS = ("szk", "lne", "iso-13528", "iso-5725-2", "cepi-cts", "cen-tr-10345", "tappi-t1200", "astm-e691")


def tidy(cells, **columns):
    """From {laboratory: results}, or a list of each laboratory's result or results, named from A."""
    if not isinstance(cells, dict):
        cells = {chr(65 + at): values for at, values in enumerate(cells)}
    rows = [(lab, float(value)) for lab, values in cells.items() for value in np.atleast_1d(values)]
    frame = pl.DataFrame(rows, schema=["lab", "value"], orient="row")
    return frame.with_columns(**{name: pl.lit(value) for name, value in columns.items()})


def staggered(cells):
    return tidy(cells).with_columns(day=1 + pl.int_range(pl.len()).over("lab") // 2)


def simulated(protocol, *, seed=1, labs=14, properties=20, replicates=5, gaps=0.05):
    """Two rounds in the protocol's design, with wild means, spreads and single results, and with gaps."""
    results = Simulation(
        seed=seed,
        rounds=2,
        properties=properties,
        levels=2,
        labs=labs,
        replicates=replicates,
        staggered=protocol == "cen-tr-10345",
        pretest_labs=11 if protocol == "cepi-cts" else 0,
        wild_means=0.08,
        wild_spreads=0.06,
        missed_cells=gaps,
        missed_results=gaps / 2,
    ).results()
    random = np.random.default_rng(seed)
    # Unrounded, so that no two values tie.
    factor = 1 + random.normal(0, 1e-4, results.height) + 0.5 * (random.random(results.height) < 0.01)
    number = pl.col("lab").str.slice(1).cast(int)
    more = {
        "clinical": {"method": (number % 2).cast(str), "instrument": (number % 3).cast(str)},
        "key-comparison": {"expanded_uncertainty": pl.col("value").abs() * (2 + number % 5) / 50},
    }
    return results.with_columns(pl.col("value") * factor, **more.get(protocol, {}))


def codes(evaluation):
    return set(evaluation.findings["code"])


def by_lab(table, column):
    return dict(table.select("lab", column).iter_rows())

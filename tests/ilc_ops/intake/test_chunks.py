import polars as pl
from polars.testing import assert_frame_equal

import ilc_ops
from ilc_ops.simulate import Simulation


def test_a_frame_in_chunks_gives_the_same_bits_and_each_row_its_date():
    simulated = Simulation(seed=3, rounds=3, properties=4, labs=30, wild_means=0.03).results()
    whole = simulated.with_columns(pl.col("date").cast(pl.String))
    # As `read_csv` gives it: cut anywhere, within a cell too.
    chunked = pl.concat(whole.iter_slices(617), rechunk=False)
    assert chunked.n_chunks() > 10
    found, expected = ilc_ops.evaluate(chunked), ilc_ops.evaluate(whole)
    assert found.results["date"].equals(simulated["date"])
    for name in ("results", "lab_stats", "scores", "precision_estimates", "normality", "findings"):
        assert_frame_equal(found.table(name), expected.table(name), check_exact=True)

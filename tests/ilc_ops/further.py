"""The reference data of the further methods."""

from decimal import Decimal

import polars as pl

MEASURAND = ["round", "property", "level"]


def load(reference, name):
    """A folder's results, and its expected values with the settings in their notes as columns."""
    results, expected = (
        pl.read_csv(reference / name / f"{table}.csv", infer_schema=False)
        for table in ("results", "expected")
    )
    numbers = [c for c in ("value", "expanded_uncertainty", "coverage_factor") if c in results.columns]
    notes = {
        key: pl.col("note").str.extract(rf"\b{key}=([^;]*)")
        for key in ("method", "excluded", "dropped", "source", "first", "cycle", "test", "mass_fraction")
    }
    return results.cast(dict.fromkeys(numbers, pl.Float64)), expected.with_columns(**notes)


def decisions(expected):
    """Those that leave out the laboratories that the notes name as excluded."""
    named = expected.filter(pl.col("excluded") != "none").select(
        *MEASURAND, lab=pl.col("excluded").str.split(" ")
    )
    return named.explode("lab").unique().with_columns(action=pl.lit("exclude"), reason=pl.lit("As published"))


def agrees(found, printed, rel=0.0):
    """To the last digit of the text, or within `rel` where the source says that it is no better."""
    half_digit = 10.0 ** Decimal(printed).as_tuple().exponent / 2
    return abs(found - float(printed)) <= max(half_digit * (1 + 1e-6), rel * abs(float(printed)))

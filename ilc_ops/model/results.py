"""The `results` frame, which intake makes and the engine reads."""

import polars as pl

# A row is one result (`value`) or one summary (`mean`, `sd`, `n`), never both. Numbers are finite or null.
# The engine needs a measurand's rows together, and in order of stage, lab, day and replicate.
SCHEMA = pl.Schema(
    {
        "scheme": pl.String(),
        "round": pl.String(),
        "property": pl.String(),
        "level": pl.String(),
        "stage": pl.String(),
        "lab": pl.String(),
        "day": pl.Int32(),
        "replicate": pl.Int32(),
        "value": pl.Float64(),
        "censored": pl.String(),
        "mean": pl.Float64(),
        "sd": pl.Float64(),
        "n": pl.Int32(),
        "unit": pl.String(),
        "reported_value": pl.Float64(),
        "reported_unit": pl.String(),
        "expanded_uncertainty": pl.Float64(),
        "coverage_factor": pl.Float64(),
        "method": pl.String(),
        "instrument": pl.String(),
        "entry": pl.Int32(),
        "date": pl.Date(),
        "source_file": pl.String(),
        "source_sheet": pl.String(),
        "source_row": pl.Int32(),
    }
)


def numbers(results: pl.DataFrame) -> pl.Series:
    """Each row's result, limit or summary's mean."""
    return results["value"].fill_null(results["mean"]) if results["value"].has_nulls() else results["value"]

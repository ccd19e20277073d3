import polars as pl
import pytest
from polars.testing import assert_frame_equal

from warehouse import parts

ROWS = 20_001  # Enough for a part to note its uniform columns.


def frame(round, unit, middle):
    return pl.DataFrame({"value": range(ROWS)}).with_columns(
        scheme=pl.lit("water"),
        round=pl.lit(round),
        unit=pl.lit(unit, pl.String),
        sd=pl.lit(None, pl.Float64),
        stage=pl.when(pl.col("value") == 7).then(pl.lit(middle, pl.String)).otherwise(pl.lit("main")),
    )


@pytest.mark.parametrize("middle", ["main", "pretest", None])
@pytest.mark.parametrize("unit", [None, "mg/kg"])
def test_large_parts_come_back_whole_where_a_column_is_only_nearly_uniform(tmp_path, unit, middle):
    frames = [frame("R1", None, "main"), frame("R2", unit, middle)]
    stored = [parts.write(tmp_path, "results", "water", each["round"][0], each) for each in frames]
    assert_frame_equal(parts.read(tmp_path, stored), pl.concat(frames))
    assert_frame_equal(parts.read(tmp_path, stored[1:]), frames[1])


def test_a_part_that_is_uniform_throughout_keeps_its_rows_and_gains_later_columns(tmp_path):
    rows = frame("R1", None, "main").drop("value")
    stored = [parts.write(tmp_path, "results", "water", "R1", rows)]
    assert_frame_equal(parts.read(tmp_path, stored), rows)
    later = rows.drop("unit").with_columns(entry=pl.lit(None, pl.Int32))
    assert_frame_equal(parts.read(tmp_path, stored, later.schema), later)

import polars as pl
import pytest

import ilc_ops


@pytest.fixture(scope="session")
def from_scores():
    """Evaluates results that are already z-scores: a tidy frame, or {lab: [z or None, a round each]}."""
    values = pl.DataFrame({"assigned_value": [0.0], "sd_pt": [1.0]})

    def evaluate(scores, **settings):
        if isinstance(scores, dict):
            rows = [
                (f"R{number}", "p", lab, float(z))
                for lab, series in scores.items()
                for number, z in enumerate(series, 1)
                if z is not None
            ]
            scores = pl.DataFrame(rows, schema=["round", "property", "lab", "value"], orient="row")
        return ilc_ops.evaluate(scores, "iso-13528", values=values, settings=settings)

    return evaluate

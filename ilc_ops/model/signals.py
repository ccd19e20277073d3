"""What a row of `scores` tells a laboratory. Every summary counts by these, and the SQL views as they do."""

import polars as pl

from ilc_ops.model import keys

SIGNALS = ("satisfactory", "warning", "action")
# The column of `scores` that each `scored_by` stands for.
COLUMNS = {"z": "z", "z-prime": "z_prime", "zeta": "zeta", "en": "en", "allowable": "z"}
SYMBOLS = {"z": "z", "z-prime": "z′", "zeta": "ζ", "en": "Eₙ", "allowable": "z"}

_MAIN = pl.col("stage") == keys.MAIN
SIGNAL = pl.when("official").then("signal")
# The protocol gives no score to a laboratory that a test removed.
OUTLYING = _MAIN & pl.col("signal").is_not_null() & ~pl.col("official")
NOT_ASSESSED = pl.col("not_assessed").fill_null(False)
# ζ or Eₙ says that the result is farther out than its own uncertainty allows, whatever the signal.
BEYOND_UNCERTAINTY = (
    _MAIN & ~OUTLYING & ((pl.col("zeta_signal") != "satisfactory") | (pl.col("en_signal") == "action"))
).fill_null(False)

COUNTS = {
    "satisfactory": SIGNAL.eq("satisfactory").sum(),
    "warnings": SIGNAL.eq("warning").sum(),
    "actions": SIGNAL.eq("action").sum(),
    "outlying": OUTLYING.sum(),
    "not_assessed": NOT_ASSESSED.sum(),
    "beyond_uncertainty": BEYOND_UNCERTAINTY.sum(),
}

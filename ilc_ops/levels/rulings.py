"""What a working group has decided about the log fits (CEN/TR 10345, 5.9)."""

import polars as pl

from ilc_ops.settings.scheme import Scheme


def with_ruling(fits: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """Adds `ruling`: admitted, refused or null. Only a fit that needs a consensus can be admitted."""
    rulings = [
        (name, measure, ruling)
        for name in fits["property"].unique()
        for own in [scheme.settings_of(name).precision]
        for ruling, measures in (("admitted", own.fits_admitted), ("refused", own.fits_refused))
        for measure in set(measures)
    ]
    made = pl.DataFrame(rulings, dict.fromkeys(("property", "measure", "ruling"), pl.String), orient="row")
    verdict = pl.col("verdict")
    counts = (verdict == "consensus") | ((verdict == "accepted") & (pl.col("ruling") == "refused"))
    return fits.join(made, ["property", "measure"], how="left", maintain_order="left").with_columns(
        ruling=pl.when(counts).then("ruling")
    )

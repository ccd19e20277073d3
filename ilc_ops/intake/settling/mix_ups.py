"""Signs that a form was copied, or added to."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ilc_ops.intake.runs import Runs
from ilc_ops.model import findings
from ilc_ops.model.names import natural
from ilc_ops.model.results import numbers
from ilc_ops.settings.scheme import Scheme

# The different numbers that must agree: in all of two laboratories' results, or in those of one property.
IN_ALL, IN_A_PROPERTY = 2, 6
_SENDER = ("round", "stage", "lab")
_NAMED = 5


def identical_results(results: pl.DataFrame, runs: Runs) -> pl.DataFrame:
    """A warning for each laboratory whose numbers are another's. `results` are in the engine's order."""
    number = numbers(results)
    # Sums of hashes wrap around, and so are the same in any order.
    sums = np.add.reduceat(number.hash().to_numpy(), runs.starts)
    place = pl.Series(runs.ids(("round", "property", "level", "stage", "day"))).hash().to_numpy()
    sets = pl.Series(sums ^ place).hash().to_numpy()
    found, said = [], np.zeros(len(sets), np.bool_)
    for within, least in (((), IN_ALL), (("property",), IN_A_PROPERTY)):
        twins = _twins(runs.ids((*_SENDER, *within)), sets) * ~said
        if not twins.any():
            continue
        rows = results.select(
            *_SENDER, *within, "source_file", number=pl.when(pl.col("censored").is_null()).then(number)
        )
        rows = rows.with_columns(twins=runs.spread(twins)).filter(pl.col("twins") != 0)
        rows = rows.filter(pl.col("number").drop_nulls().n_unique().over("twins") >= least)
        rows = rows.filter(pl.col("lab").n_unique().over("twins") > 1)
        said |= np.isin(twins, rows["twins"].unique().to_numpy())
        found.append(_warned(rows.unique(["twins", "lab"], keep="first", maintain_order=True), bool(within)))
    return findings.gather(found)


def _twins(groups: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """For each set, the fingerprint of its group if another group has the same, and otherwise 0."""
    if groups.max() > 4 * len(groups):
        groups = np.unique(groups, return_inverse=True)[1]
    prints = np.zeros(groups.max() + 1, np.uint64)
    np.add.at(prints, groups, sets)
    return (prints * pl.Series(prints).is_duplicated().to_numpy()).view(np.int64)[groups]  # type: ignore[no-any-return]


def _warned(rows: pl.DataFrame, of_property: bool) -> pl.DataFrame:
    alike = dict(rows.group_by("twins").agg("lab").rows())
    listed = {twins: sorted(labs, key=natural) for twins, labs in alike.items()}
    texts = {
        twins: f"{', '.join(labs[:-1])} and {labs[-1]}"
        if len(labs) <= _NAMED
        else f"{', '.join(labs[: _NAMED - 1])} and {len(labs) - _NAMED + 1} more"
        for twins, labs in listed.items()
    }
    message = pl.format(
        "Laboratories {} have identical results{}. One may have sent the other's form, or a copy of it. Ask "
        "them, and withdraw a file that is wrong.",
        pl.col("twins").replace_strict(texts, return_dtype=pl.String),
        pl.format(" for {}", "property") if of_property else pl.lit(""),
    )
    return findings.for_rows(rows, "warning", "identical-results", message)


def added_names(results: pl.DataFrame, runs: Runs, scheme: Scheme) -> Iterator[pl.DataFrame]:
    """A warning for each property or level that one laboratory has added to those declared."""
    for column, code in findings.ADDED.items():
        others = [name for name in runs.keys[column].spellings if not scheme.names[column].declared(name)]
        if not (scheme.declared[column] and others):
            continue
        rows = results.select("round", column, "lab", "source_file", "source_row")[runs.starts]
        # A laboratory that is alone in its round, as in a study of repeatability, adds to nobody's.
        labs = pl.col("lab").n_unique()
        lone = rows.filter(
            pl.col(column).is_in(others), labs.over("round", column) == 1, labs.over("round") > 1
        )
        message = pl.format(
            f"Only laboratory {{}} reports the {column} '{{}}', which the scheme does not declare. Its "
            "results are kept, but stay out of the round's report and the next forms. If it belongs, "
            "declare it, or list it among another's aliases.",
            "lab",
            column,
        )
        first = lone.unique(["round", column], keep="first", maintain_order=True)
        yield findings.for_rows(first, "warning", code, message)

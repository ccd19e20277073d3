"""From entries, which are a file's results as written with one on each row, to a Reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ilc_ops.cores import side_by_side
from ilc_ops.intake.notation.decimal_mark import Dialect
from ilc_ops.intake.notation.words import NOT_TESTED, plain
from ilc_ops.intake.reading import CELL, HELD, Reading
from ilc_ops.intake.runs import SET
from ilc_ops.intake.values import plus_minus
from ilc_ops.intake.values.faults import Faults
from ilc_ops.intake.values.keys import Keys, Written
from ilc_ops.intake.values.quantities import Values
from ilc_ops.intake.values.second_entries import entry_numbers
from ilc_ops.model import findings, results
from ilc_ops.model.names import counted, fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.frames import aligned

_NULLS = {name: pl.lit(None, dtype) for name, dtype in results.SCHEMA.items()}


@dataclass(frozen=True)
class Origin:
    """Where entries come from. `defaults` stand for keys that they lack; `letters` give fields' columns."""

    file: str | None
    options: FileInput
    defaults: Mapping[str, str]
    dialect: Dialect = field(default_factory=Dialect)
    letters: Mapping[str, str] = field(default_factory=dict)


def interpret(entries: pl.DataFrame, origin: Origin, scheme: Scheme) -> Reading:
    """`entries` has `source_row` and any of the tidy columns, as text or typed.

    It may have `source_sheet`, `<field>_column` for messages, and a `fault` that its layout showed.
    """
    if entries.is_empty():
        return Reading(how="0 results")
    entries, with_spread = plus_minus.split(entries, origin.options.plus_minus)
    faults = Faults(entries, origin.file, origin.letters)
    if with_spread is not None and not origin.options.plus_minus:
        problem = "what follows ± is taken for an expanded uncertainty. Say what it is in input.plus_minus"
        faults.add(
            with_spread & with_spread.is_first_distinct(), "uncertainty-assumed", problem, None, "warning"
        )
        faults.suggest("incomplete-summary", {"plus_minus": "sd"})
    values, written = side_by_side(
        len(entries),
        lambda: Values(entries, scheme, origin.options, origin.dialect, faults),
        lambda: Written.of(entries),
    )
    used = values.used
    if "fault" in entries.columns:
        faults.add(entries["fault"].is_not_null(), entries["fault_code"], entries["fault"])
    keys = Keys(written, used, origin.defaults, scheme, faults)
    entry = entry_numbers(entries, keys.runs.spread(keys.runs.ids(CELL))) if scheme.has_peers else None
    replicates = keys.replicates(entries.get_column("replicate", default=None), entry)
    _hold_repeated_blocks(entries, keys, entry, used, faults)
    if values.has_units:
        values.share_units(pl.Series(keys.runs.spread(keys.runs.ids(CELL))))
    values.expand_uncertainties()
    if values.summary is not None:
        sets = pl.DataFrame({"set": keys.runs.spread(keys.runs.ids()), "used": used})
        sets = sets.with_columns(entry=pl.lit(entry, pl.Int32))
        crowded = values.summary & sets.select(pl.col("used").sum().over("set", "entry") > 1).to_series()
        problem = "is a summary, but the same laboratory has other results for it here. Keep one or the other"
        faults.add(crowded, "duplicate-result", problem, "mean")
    _warn_of_case(keys, scheme, faults)

    frame = keys.frame.hstack(
        [
            replicates.alias("replicate"),
            *(entries[name] for name in ("source_row", "source_sheet") if name in entries.columns),
            *(
                own.cast(results.SCHEMA[name], strict=False).alias(name)
                for name, own in values.columns.items()
            ),
        ]
    )
    for name, rows in keys.unnamed:
        frame = frame.with_columns(pl.when(~rows).then(name).alias(name))
    given = {"scheme": pl.lit(scheme.name), "source_file": pl.lit(origin.file, pl.String)}
    absent = {name: null for name, null in _NULLS.items() if name not in frame.columns}
    frame = aligned(frame, entries["source_row"]).with_columns(**(absent | given))[results.SCHEMA.names()]

    found = faults.findings(frame)
    held, kept = Reading().held, used
    if faults.bad is not None:
        holding = _held_rows(keys, faults.bad)
        held = frame.filter(holding).select(SET).drop_nulls().unique(maintain_order=True).cast(HELD)
        kept = used & ~holding
    missing, taken = len(frame) - int(used.sum()), int(kept.sum())
    counts = [counted(taken, "result") + " taken"]
    counts += [f"{missing:,} missing"] * bool(missing)
    counts += [f"{len(frame) - missing - taken:,} held"] * (faults.bad is not None)
    if "censored" in values.columns and (censored := (values.columns["censored"].is_not_null() & kept).sum()):
        counts.append(f"{censored:,} censored")
    return Reading(
        results=frame if taken == len(frame) else frame.filter(kept),
        held=held,
        remedies=faults.all_remedies(),
        not_tested=_not_tested(entries, frame, used),
        runs=keys.spelled if taken == len(frame) else None,
        findings=findings.gather(found) if found else Reading().findings,
        how="; ".join(filter(None, (values.how, ", ".join(counts)))),
    )


def _not_tested(entries: pl.DataFrame, keyed: pl.DataFrame, used: pl.Series) -> pl.DataFrame:
    """The cells that have no result, and in which the laboratory wrote that it did not measure."""
    if used.all():
        return Reading().not_tested
    leads = [entries[name] for name in ("value", "mean") if entries.schema.get(name) == pl.String]
    said = pl.Series([False]).new_from_index(0, len(entries))
    for lead in leads:
        words = [text for text in lead.filter(~used).drop_nulls().unique() if plain(text) in NOT_TESTED]
        said |= lead.is_in(words).fill_null(False)
    if not said.any():
        return Reading().not_tested
    cells = keyed.select(CELL)
    untested = cells.filter(said).drop_nulls().unique(maintain_order=True)
    return untested.join(cells.filter(used), on=CELL, how="anti", maintain_order="left")


def _hold_repeated_blocks(
    entries: pl.DataFrame, keys: Keys, entry: pl.Series | None, used: pl.Series, faults: Faults
) -> None:
    """Unnumbered results of one set in two blocks or sheets are more likely two things than replicates."""
    blocks = [name for name in ("source_sheet", "section") if name in entries.columns]
    if all(entries[name].n_unique() == 1 for name in blocks):
        return
    unnumbered = entries["replicate"].is_null() if "replicate" in entries.columns else True
    rows = entries.select(blocks).with_columns(set=keys.runs.spread(keys.runs.ids()), used=used & unnumbered)
    rows = rows.with_columns(entry=pl.lit(entry, pl.Int32))
    first = (
        ~pl.struct("set", "entry", "used").is_first_distinct() & pl.struct(pl.all()).is_first_distinct()
    ) & pl.col("used")
    problem = (
        "this laboratory has results for the same property and level in an earlier block or sheet. Say what "
        "differs in a column or in a title such as 'Level: B', or number the replicates"
    )
    faults.add(rows.select(first).to_series(), "duplicate-result", problem)


def _held_rows(keys: Keys, bad: pl.Series) -> pl.Series:
    """Every row of a set that has a bad one. A row with no readable day could be of any set of its cell."""
    placed = bad
    for _, rows in keys.unnamed:
        placed = placed & ~rows
    holding = bad.to_numpy()
    reaches: dict[tuple[str, ...], pl.Series] = {SET: placed}
    if keys.bad_day is not None:
        reaches[CELL] = placed & keys.bad_day
    for names, rows in reaches.items():
        ids = keys.runs.spread(keys.runs.ids(names))
        holding = holding | np.isin(ids, ids[rows.to_numpy()])
    return pl.Series(holding)


def _warn_of_case(keys: Keys, scheme: Scheme, faults: Faults) -> None:
    """Case does not split a name, but in a formula it can matter: Co is not CO."""
    seen: dict[str, str] = {}
    for text in keys.spelled.keys["property"].spellings:
        if len(text) > 4 or scheme.names["property"].candidates(text):
            continue
        if (other := seen.setdefault(fold(text), text)) != text:
            names = keys.frame["property"]
            problem = f"is taken to be '{other}'. If they differ, declare both under [properties]"
            faults.add(
                (names == text) & names.is_first_distinct(), "names-joined", problem, "property", "warning"
            )

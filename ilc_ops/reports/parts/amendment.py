"""What an amendment changed. A figure has changed if it is printed differently."""

from collections.abc import Mapping, Sequence

import polars as pl

from ilc_ops.model.names import counted
from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Section, Text, present
from ilc_ops.reports.parts import scoring
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, Round, in_order
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, choose, table, tables, when

TITLE = "What has changed"
_ARROW = "Each change is given as “before → now”."
_SIGNALS = ("Signal", "Signal of ζ")


def score_changes(round: Round, public: bool = False) -> pl.DataFrame:
    """The cells whose printed figures differ from the issue before. `flipped` marks a change of signal."""
    assert round.replaced is not None
    z = scoring.z_column(round)
    figures = {
        "Mean": pl.coalesce(scoring.value(pl.coalesce("scored_mean", "mean")), "results"),
        "z": z.text,
        "Signal": scoring.SIGNAL_COLUMN.text,
        "Signal of ζ": choose(scoring.ZETA_SIGNAL, wording.SIGNALS),
    }
    if not round.scheme.protocol.gives_scores:
        figures |= dict.fromkeys(("z", *_SIGNALS), pl.lit(None, pl.String))
    # A name that has since become an alias must not stand beside its code.
    then = (round.replaced().public if public else round.replaced()).cells
    then = then.with_columns(
        pl.col(kind).replace(
            {name: round.scheme.names[kind].declared(name) or name for name in then[kind].unique()}
        )
        for kind in (*MEASURAND, "lab")
    )
    changed = _differences(round, then, round.cells, CELL, figures)
    return changed.with_columns(
        flipped=pl.any_horizontal(f"{name} differs" for name in _SIGNALS), own_result="Mean differs"
    )


def for_laboratory(changes: pl.DataFrame) -> tuple[str, bool]:
    """A sentence on one laboratory's `score_changes`, and whether it calls for attention."""
    if flipped := int(changes["flipped"].sum()):
        return f"Your signal has changed for {counted(flipped, 'result')}.", True
    if changes.is_empty():
        return "Your own figures have not changed.", False
    scored = changes["Signal"].count() > 0
    return f"Some of your figures have changed{', but none of your signals' * scored}.", False


def for_laboratories(round: Round, labs: Sequence[str]) -> dict[str, Section]:
    if round.replaced is None:
        return {}
    changes = score_changes(round).sort("flipped", descending=True, maintain_order=True)
    listed, own = (
        tables(changes, ("lab",), _columns(), note=_ARROW),
        changes.partition_by("lab", as_dict=True),
    )
    found = {}
    for lab in labs:
        words, urgent = for_laboratory(own.get((lab,), changes.clear()))
        blocks = [_reason(round, lab), Text(words, "action" if urgent else ""), listed.get((lab,))]
        found[lab] = Section(TITLE, present(blocks))
    return found


def for_all(round: Round) -> Section | None:
    """`round` is the public one."""
    if round.replaced is None:
        return None
    scores = round.scheme.protocol.gives_scores
    then, changes = round.replaced().public, score_changes(round, public=True)
    value, u = scoring.with_uncertainty("assigned_value", "u_assigned")
    compared: dict[str, tuple[str, Mapping[str, pl.Expr]]] = {
        "Assigned values": (
            "assigned_values",
            {"x_pt": value, "u(x_pt)": u, "σ_pt": scoring.value("sd_pt")} if scores else {},
        ),
        "Precision": (
            "precision_estimates",
            {
                "s_r": scoring.spread("sd_repeatability"),
                "s_R": scoring.spread("sd_reproducibility"),
            },
        ),
        "Test items": (
            "homogeneity",
            {"Homogeneity": wording.passed("homogeneous")[0], "Stability": wording.passed("stable")[0]},
        ),
    }
    shown = changes.filter(pl.col("own_result") | pl.col("flipped"))
    blocks: list[Block | None] = [
        table(shown, (LAB, *_columns()), "Results and signals" if scores else "Results", _ARROW)
    ]
    for caption, (name, figures) in compared.items():
        if figures:
            rows = _differences(round, then.by_measurand(name), round.by_measurand(name), MEASURAND, figures)
            blocks.append(table(rows, (PROPERTY, LEVEL, *(Col(each, each) for each in figures)), caption))
    flipped = changes.filter("flipped")
    words = "No figure has changed." if not any(blocks) and changes.is_empty() else ""
    if scores and not words:
        who = counted(flipped["lab"].n_unique(), "laboratory", "laboratories")
        words = f"Signals have changed for {who}." if flipped.height else "No signal has changed."
    return Section(TITLE, present([_reason(round, None), Text(words) if words else None, *blocks]))


def _reason(round: Round, reader: str | None) -> Text:
    standing = round.standing
    reason = round.masking.for_reader(standing.amendment or "", reader)
    return Text(f"This issue replaces issue {(standing.version or 1) - 1}. Reason: {reason}", "quote")


def _columns() -> list[Col]:
    columns = [PROPERTY, LEVEL, Col("Stage", when(~MAIN, "pre-test"), "name"), Col("Mean", "Mean")]
    signals = (
        Col("z", "z"),
        Col("Signal", "Signal", "name", when(pl.col("Signal differs"), "strong")),
        Col("Signal of ζ", pl.when("Signal of ζ differs").then("Signal of ζ"), "name"),
    )
    return [*columns, *signals]


def _differences(
    round: Round,
    then: pl.DataFrame,
    now: pl.DataFrame,
    key: Sequence[str],
    figures: Mapping[str, str | pl.Expr],
) -> pl.DataFrame:
    """The rows in which a figure differs, each figure as `before → now` if it does."""
    today = round.measurands.select(*MEASURAND, today="places", sd_today="sd_places")
    then = then.join(today, on=MEASURAND, how="left").with_columns(
        places=pl.coalesce("today", "places"), sd_places=pl.coalesce("sd_today", "sd_places")
    )
    both = then.select(*key, **figures).join(
        now.select(*key, **figures), on=key, how="full", coalesce=True, suffix=" now"
    )
    differs = {f"{name} differs": pl.col(name).ne_missing(pl.col(f"{name} now")) for name in figures}
    texts = (
        pl.when(f"{name} differs")
        .then(pl.format("{} → {}", pl.col(name).fill_null("none"), pl.col(f"{name} now").fill_null("none")))
        .otherwise(name)
        .alias(name)
        for name in figures
    )
    return in_order(
        both.with_columns(**differs).filter(pl.any_horizontal(*differs)).with_columns(texts), *key
    )

"""One round as reports see it: its published tables, joined, ordered and given their decimals."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

import ilc_ops
from ilc_ops.model import keys
from ilc_ops.model.names import natural
from ilc_ops.model.peers import against
from ilc_ops.reports import numbers, wording
from ilc_ops.reports.privacy import Masking, Publication
from ilc_ops.settings.scheme import Scheme

PROPERTY = ("property",)
MEASURAND = ("property", "level")
CELL = (*MEASURAND, "stage", "lab")
MAIN = pl.col("stage") == keys.MAIN
AGAINST = (
    "assigned_value",
    "u_assigned",
    "sd_pt",
    "sd_robust",
    "breakdown",
    "warning_low",
    "warning_high",
    "action_low",
    "action_high",
)
REACH = 6  # Charts stop this many sd_pt from the assigned value, or one blunder would flatten the rest.


@dataclass(frozen=True)
class Standing:
    """Where the numbers come from, and whether they are final. A draft has no `version`."""

    release: str | None = None
    product_version: str = ilc_ops.__version__
    version: int | None = None
    issued_at: datetime.datetime | None = None
    amendment: str | None = None
    differs_from: int | None = None


@dataclass(frozen=True, eq=False)
class Round:
    """`read` gives a table's rows for this round, and `scan` for every round of the scheme.

    `issued_scores` gives the scores of other rounds as they were last issued. With no home there are none.
    """

    scheme: Scheme
    name: str
    read: Callable[[str], pl.DataFrame]
    scan: Callable[[str], pl.LazyFrame]
    standing: Standing = Standing()
    issued_scores: Callable[[Sequence[str]], pl.DataFrame] | None = None
    replaced: Callable[[], "Round"] | None = None  # The issue before, if this one is an amendment.
    _tables: dict[str, pl.DataFrame] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "scheme", self.scheme.for_round(self.name))

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.read(name).drop("scheme", "round", strict=False)
        return self._tables[name]

    def by_measurand(self, name: str) -> pl.DataFrame:
        """A table in the report's order, with each measurand's `places`, `units` and axis `title`."""
        shared = self.measurands.select(*MEASURAND, "places", "sd_places", "units", "title")
        return shared.join(self.table(name), on=MEASURAND, maintain_order="left_right")

    @cached_property
    def measurands(self) -> pl.DataFrame:
        """`assigned_values`, with the decimals that show three figures of the spread between laboratories."""
        assigned = self.table("assigned_values")
        observed = (
            self.table("lab_stats")
            .group_by(MEASURAND)
            .agg(centre=pl.col("mean").median(), usual_sd=pl.col("sd").filter(pl.col("sd") > 0).median())
        )
        total = self.table("round_summaries").select(*MEASURAND, "sd_total")
        spreads = (pl.when(pl.col(name) > 0).then(name) for name in ("sd_pt", "sd_total"))
        spread = pl.coalesce(pl.min_horizontal(spreads), "usual_sd")
        most = numbers.decimals_for("centre", 14)
        places = pl.coalesce(numbers.decimals_for(spread), numbers.decimals_for("centre", 5), 0)
        return (
            in_order(assigned, *MEASURAND)
            .join(observed, on=MEASURAND, how="left", maintain_order="left")
            .join(total, on=MEASURAND, how="left", maintain_order="left")
            .join(self.limits(assigned["property"]), on="property", maintain_order="left")
            .with_columns(places=pl.min_horizontal(places, most), units=wording.unit_on_scale())
            .with_columns(
                sd_places=pl.min_horizontal(
                    pl.max_horizontal("places", numbers.decimals_for("usual_sd", 2)), most
                ),
                title=wording.axis_title("Result"),
            )
            .drop("sd_total", "usual_sd")
        )

    def limits(self, properties: pl.Series) -> pl.DataFrame:
        scoring = {name: self.scheme.settings_of(name).scoring for name in properties.unique()}
        # The allowable error has no warning zone.
        rows = [
            (name, own.action if own.sd == own.verdict == "allowable" else own.warning, own.action)
            for name, own in scoring.items()
        ]
        return pl.DataFrame(
            rows, {"property": pl.String, "warning": pl.Float64, "action": pl.Float64}, orient="row"
        )

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """Each property's levels, both in order."""
        return dict(self.measurands.group_by("property", maintain_order=True).agg("level").iter_rows())

    @cached_property
    def results(self) -> pl.DataFrame:
        """`results` as `text` in full. `dropped` marks one that was removed while its cell may stay."""
        results = self.table("results")
        alone = (*CELL, "day", "replicate")
        within = (pl.col("test") == "grubbs-within") & pl.col("removed")
        singles = self.table("decisions").filter(
            pl.col("action") == "exclude", pl.col("day").is_not_null() | pl.col("replicate").is_not_null()
        )
        dropped = pl.concat(
            [
                self.table("outlier_tests").filter(within).select(alone),
                self.covered(results, singles).select(alone),
            ]
        )
        written = results.with_columns(places=numbers.decimals_written("value"))
        summary = pl.concat_str(
            pl.format("mean {}", numbers.in_full("mean")),
            pl.format("SD {}", numbers.in_full("sd")),
            pl.format("n {}", "n"),
            separator=", ",
            ignore_nulls=True,
        )
        value = pl.col("censored").fill_null("") + numbers.fixed("value", pl.col("places"))
        summaries = results["value"].has_nulls()
        further = pl.when(pl.col("entry") > 1).then(pl.format(" (entry {})", "entry")).fill_null("")
        return (
            written.with_columns(pl.col("places").max().over(CELL))
            .with_columns(text=(pl.coalesce(value, summary) if summaries else value) + further)
            .drop("places")
            .join(dropped.unique().with_columns(dropped=True), on=alone, how="left", maintain_order="left")
            .with_columns(pl.col("dropped").fill_null(False))
        )

    @cached_property
    def cells(self) -> pl.DataFrame:
        """`lab_stats` with the scores, the measurand's limits and the `results` as one text."""
        text = pl.when("dropped").then(pl.format("[{}]", "text")).otherwise("text")
        results = (
            self.results.with_columns(text=text).group_by(CELL).agg(results=pl.col("text").str.join("; "))
        )
        scores = self.scored("scores")
        shared = self.measurands.drop(
            "method", "labs", "scale", "unit", "sd_method", "iterations", "converged", *AGAINST
        )
        cells = in_order(self.table("lab_stats"), "stage", "lab")
        return (
            shared.join(cells, on=MEASURAND, maintain_order="left_right")
            .join(scores, on=CELL, how="left", maintain_order="left")
            .join(results, on=CELL, how="left", maintain_order="left")
        )

    def scored(self, name: str) -> pl.DataFrame:
        """`scores` or `entry_scores`, with the figures of the group that each was scored in."""
        rows = against(self.table(name), self.table("assigned_values"), self.table("peer_groups"), AGAINST)
        words = wording.signal_words(self.scheme.protocol.name)
        return rows.rename({"mean": "scored_mean"}).with_columns(signal_words=pl.col("signal").replace(words))

    @cached_property
    def labs(self) -> list[str]:
        return sorted(self.table("lab_stats")["lab"].unique(), key=natural)

    @cached_property
    def masking(self) -> Masking:
        return Masking(self.scheme, self.labs)

    @cached_property
    def publication(self) -> Publication:
        return Publication(self.scheme, self.masking, self.table)

    @cached_property
    def public(self) -> "Round":
        """The round as every participant may see it."""
        return replace(self, read=self.publication.table)

    def covered(self, rows: pl.DataFrame, decisions: pl.DataFrame) -> pl.DataFrame:
        """Each row with the `line` of each decision that covers it. A key that the rows lack is ignored."""
        if decisions.is_empty():
            return rows.clear().with_columns(line=pl.lit(0, pl.Int64))
        from ilc_ops.engine import rules  # The engine is slow to load, and most rounds have no decision.

        on = [name for name in (*CELL, "day", "replicate") if name in rows.columns]
        pairs = rules.covered(decisions, rows, on, self.scheme)
        return rows[pairs["row"]].with_columns(pairs["line"])


def in_order(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Sorted as people sort names, L2 before L10. Rows that tie keep their order."""
    return frame.sort([rank(frame[name]) for name in columns], maintain_order=True)


def rank(names: pl.Series) -> pl.Expr:
    ordered: Sequence[str] = sorted(names.drop_nulls().unique(), key=natural)
    return pl.col(names.name).cast(pl.Enum(ordered)).to_physical()

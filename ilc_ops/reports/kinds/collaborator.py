"""What a laboratory gets from a study of a method: its data to check, and the outcome (CEN/TR 10345, 6).

It names no other laboratory. The study's full report, with every code, goes out beside it.
"""

from collections.abc import Iterator

import polars as pl

from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Document, Links, Section, Table, Text, section
from ilc_ops.reports.kinds.statement import statements
from ilc_ops.reports.parts import fits, own, precision, screening
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import MEASURAND, Round
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, Key, tables

_PURPOSE = Text(
    "This study measures the precision of a method, and does not assess laboratories. Its full report comes "
    "with this one, and shows your results under your code. Please check that they were copied correctly, "
    "and send the coordinator any correction or remark on the evaluation."
)


def documents(round: Round, cells: pl.DataFrame) -> Iterator[tuple[str, Document]]:
    slips, used, around = (
        [*own.slips(round, cells), _figures(round)],
        _used(round, cells),
        own.Frame(round, cells),
    )
    outcome = _outcome(round.public)
    for lab, names in around.properties.items():
        key = (lab,)
        study = [section(name, *outcome.get((name,), ())) for name in names]
        blocks: list[Block | None] = [
            _PURPOSE,
            Section(
                "The study's report",
                [Links([("Open the full report", "../../report.html")])],
                screen_only=True,
            ),
            section("What needs your attention", *(part.get(key) for part in slips)),
            around.received(lab),
            section("Your results in the study", used[key]),
            section("What the study found", *study),
        ]
        yield lab, around.document(lab, f"Study report for laboratory {lab}", blocks)


def _outcome(public: Round) -> dict[Key, list[Block]]:
    if public.scheme.protocol.report == "precision":
        return statements(public)
    fitted = fits.verdicts(public)
    return {key: [table, *fitted.get(key, ())] for key, table in precision.estimates(public).items()}


def _used(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    general = round.table("precision_estimates").select(*MEASURAND, general_mean="mean")
    columns = (
        *(PROPERTY, LEVEL, precision.UNIT),
        Col("Your mean", spread("mean")),
        Col("Your SD", spread("sd")),
        Col("Mean of the study", spread("general_mean")),
        *screening.mandel_columns(),
        Col("Used", pl.when("retained").then(pl.lit("yes")).otherwise(pl.lit("no")), "name"),
        screening.status(round),
    )
    rows = cells.join(general, on=MEASURAND, how="left", maintain_order="left")
    note = "Mandel's h compares your mean with the others', and k your spread."
    legend = {"warning": f"{wording.WARNING} Further from the others than is usual: worth a check."}
    return tables(rows, own.BY, columns, note=note, legend=legend)


def _figures(round: Round) -> dict[Key, Table]:
    rows = round.table("findings").filter(code="few-figures")
    return tables(rows, own.BY, (PROPERTY, Col("What was found", "message", "prose")), "Too few figures")

"""The reports of an evaluation that has no home."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ilc_ops.file_names import safe_name
from ilc_ops.reports import files
from ilc_ops.reports.round import Round

if TYPE_CHECKING:
    from ilc_ops.evaluation import Evaluation

_NO_PARTICIPATION = pl.Schema(dict.fromkeys(("scheme", "round", "lab", "status"), pl.String())).to_frame()


def write_evaluation(evaluation: "Evaluation", folder: Path, pdf: bool = False) -> Path | None:
    """Write the newest round's reports into `folder`, and each earlier round's under `rounds`.

    Returns the page to open, or None when there are no results.
    """
    rounds = [round_of(evaluation, name) for name in evaluation.table("rounds").sort("position")["round"]]
    if not rounds:
        return None
    *earlier, newest = rounds
    for round in earlier:
        _write(folder / "rounds" / safe_name(round.name), files.round_files(round, pdf))
    labs = newest.labs if len(newest.labs) <= files.MOST_LABS_UNASKED else []
    _write(
        folder,
        chain(files.round_files(newest, pdf), files.lab_files(newest, labs, pdf), [files.workbook(newest)]),
    )
    return folder / files.REPORT


def round_of(evaluation: "Evaluation", name: str) -> Round:
    scheme = evaluation.scheme

    def read(table: str) -> pl.DataFrame:
        if table == "participation":
            return _NO_PARTICIPATION
        if table == "remarks":
            return scheme.in_round(scheme.remarks, name).with_columns(scheme=pl.lit(scheme.name))
        return evaluation.table(table).filter(pl.col("round") == name)

    return Round(scheme, name, read, evaluation.table)


def _write(folder: Path, written: Iterable[files.File]) -> None:
    for name, content in written:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)

"""The reports of an evaluation that has no home."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from ilc_ops.cores import Progress
from ilc_ops.evaluation import TABLES, Evaluation
from ilc_ops.model.file_names import distinct_names
from ilc_ops.reports import files
from ilc_ops.reports.round import Round

MOST_WORKBOOK_RESULTS = 50_000  # A workbook of more takes minutes, and the CSV files hold the same.
_NO_PARTICIPATION = pl.Schema(dict.fromkeys(("scheme", "round", "lab", "status"), pl.String())).to_frame()


def write(
    evaluation: Evaluation, folder: Path, pdf: bool, sent: Sequence[pl.DataFrame], progress: Progress
) -> Path:
    """Write every table as CSV and the newest round's reports, with earlier rounds' under `rounds`.

    Returns the page to open, or the folder when there are no results to report.
    """
    for done, name in enumerate(TABLES):
        progress(f"Writing {name}", done / len(TABLES) / 2)
        _write(folder, [(f"{name}.csv", safe_csv(evaluation.table(name)))])
    rounds = [round_of(evaluation, name, sent) for name in evaluation.rounds.sort("position")["round"]]
    if not rounds:
        return folder
    names = distinct_names([each.name for each in rounds])
    while len(rounds) > 1:
        progress(f"Writing the report of {rounds[0].name}", 1 - len(rounds) / len(names) / 2)
        earlier = rounds.pop(0)
        _write(folder / "rounds" / names[earlier.name], files.round_files(earlier, pdf))
    (newest,) = rounds
    progress(f"Writing the reports of {newest.name}", 1 - 1 / len(names) / 2)
    _write(folder, files.round_files(newest, pdf))
    _clear_lab_reports(folder)
    if len(newest.labs) <= files.MOST_LABS_UNASKED:
        _write(folder, files.lab_files(newest, newest.labs, pdf))
    if newest.table("results").height <= MOST_WORKBOOK_RESULTS:
        _write(folder, [files.workbook(newest)])
    return folder / files.REPORT


def _clear_lab_reports(folder: Path) -> None:
    """An earlier evaluation's would be sent out with the new ones. Files of other names are the user's."""
    for lab in list(folder.glob("labs/*/")):
        for suffix in ("html", "pdf"):
            (lab / f"report-{lab.name}.{suffix}").unlink(missing_ok=True)
        with suppress(OSError):
            lab.rmdir()


def safe_csv(table: pl.DataFrame) -> bytes:
    """An apostrophe goes before any text that a spreadsheet would run as a formula."""
    text = pl.col(pl.String)
    formula = text.str.contains(r"^\s*[=+@-]") & ~text.str.contains(r"^([+-][0-9.]*)$")
    return table.with_columns(pl.when(~formula).then(text).otherwise("'" + text)).write_csv().encode()


def round_of(evaluation: Evaluation, name: str, sent: Sequence[pl.DataFrame] = ()) -> Round:
    scheme = evaluation.scheme

    def read(table: str) -> pl.DataFrame:
        if table == "participation":
            return _NO_PARTICIPATION
        if table == "remarks":
            typed = scheme.remarks.with_columns(source_file=pl.lit(None, pl.String))
            return scheme.in_round(pl.concat([typed, *sent], how="diagonal"), name)
        return evaluation.table(table).filter(pl.col("round") == name)

    return Round(scheme, name, read, lambda table: evaluation.table(table).lazy())


def _write(folder: Path, written: Iterable[files.File]) -> None:
    for name, content in written:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)

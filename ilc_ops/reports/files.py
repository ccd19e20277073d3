"""The files of a round's reports: each a path relative to the round's folder, and its content."""

from collections.abc import Collection, Iterator
from importlib import import_module

import polars as pl

from ilc_ops.model.file_names import distinct_names
from ilc_ops.reports.document import Document
from ilc_ops.reports.kinds import laboratory
from ilc_ops.reports.parts import frame
from ilc_ops.reports.render.html import to_html
from ilc_ops.reports.round import Round

File = tuple[str, bytes]

REPORT, WORKBOOK = "report.html", "tables.xlsx"
PATTERNS = ("report*.html", "report*.pdf", WORKBOOK, "labs/*/report-*.html", "labs/*/report-*.pdf")
# Each page carries its own megabyte of charting code, so beyond this they are written only when asked for.
MOST_LABS_UNASKED = 500

_SHEETS = (
    *("assigned_values", "scores", "round_summaries", "precision_estimates", "combined_precision"),
    *("results", "lab_stats", "outlier_tests", "decisions", "normality", "lab_reviews", "histograms"),
    *("homogeneity", "scale_comparisons", "design_checks", "level_fits", "smoothed_precision"),
    *("method_comparisons", "peer_groups", "entry_scores", "lab_grades", "consistent_subsets"),
)
_ABOUT_SCORES = ("assigned_values", "scores", "round_summaries", "peer_groups", "entry_scores", "lab_grades")


def round_files(round: Round, pdf: bool) -> Iterator[File]:
    """The reports that every participant may read."""
    kind = import_module(f"ilc_ops.reports.kinds.{round.scheme.protocol.report}")
    for name, document in kind.documents(round.public).items():
        yield from _rendered(name, document, pdf)


def lab_files(round: Round, labs: Collection[str], pdf: bool) -> Iterator[File]:
    """The code is in a file's name too, which is all that an attachment keeps."""
    names = distinct_names({*round.labs, *labs})
    for lab, document in laboratory.documents(round, labs):
        yield from _rendered(f"labs/{names[lab]}/report-{names[lab]}", document, pdf)


def workbook(round: Round) -> File:
    """The round's tables. Like its report, they are for every participant."""
    from ilc_ops.reports.render.workbook import to_workbook

    about = [("Scheme", round.scheme.name), ("Round", round.name), *frame.stated(round)]
    sheets = {"about": pl.DataFrame(about, ["item", "value"], orient="row")}
    for name in _SHEETS:
        if name in _ABOUT_SCORES and not round.scheme.protocol.gives_scores:
            continue
        sheets[name] = round.public.table(name).drop(
            "source_file", "source_sheet", "source_row", strict=False
        )
    return WORKBOOK, to_workbook(sheets)


def _rendered(stem: str, document: Document, pdf: bool) -> Iterator[File]:
    yield f"{stem}.html", to_html(document).encode(errors="replace")
    if pdf:
        from ilc_ops.reports.render.pdf import to_pdf

        for number, volume in enumerate(to_pdf(document), 1):
            yield f"{stem}.pdf" if number == 1 else f"{stem}-volume-{number}.pdf", volume

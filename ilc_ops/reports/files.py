"""The files of a round's reports: each a path relative to the round's folder, and its content."""

from collections.abc import Collection, Iterator
from importlib import import_module
from itertools import chain

import polars as pl

from ilc_ops.cores import THIS_CORE, Cores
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
_PDF_SECONDS = 0.15  # Roughly, for a laboratory's report or a measurand's pages.

_SHEETS = (
    *("assigned_values", "scores", "round_summaries", "precision_estimates", "combined_precision"),
    *("results", "lab_stats", "outlier_tests", "decisions", "normality", "lab_reviews", "histograms"),
    *("homogeneity", "scale_comparisons", "design_checks", "level_fits", "smoothed_precision"),
    *("method_comparisons", "peer_groups", "entry_scores", "lab_grades", "consistent_subsets"),
)
_ABOUT_SCORES = ("assigned_values", "scores", "round_summaries", "peer_groups", "entry_scores", "lab_grades")


def round_files(round: Round, pdf: bool, cores: Cores = THIS_CORE) -> Iterator[File]:
    """The reports that every participant may read."""
    kind = import_module(f"ilc_ops.reports.kinds.{round.scheme.protocol.report}")
    cores.expect(pdf * _PDF_SECONDS * (round.measurands.height + len(round.labs)))
    documents = kind.documents(round.public).items()
    return chain(*(_rendered(name, document, pdf, cores) for name, document in documents))


def lab_files(round: Round, labs: Collection[str], pdf: bool, cores: Cores = THIS_CORE) -> Iterator[File]:
    """The code is in a file's name too, which is all that an attachment keeps."""
    names = distinct_names({*round.labs, *labs})
    cores.expect(pdf * _PDF_SECONDS * len(labs))
    documents = [
        (f"labs/{names[lab]}/report-{names[lab]}", document, pdf)
        for lab, document in laboratory.documents(round, labs)
    ]
    # A page is written sooner than its document is sent to another process.
    return chain.from_iterable((cores if pdf else THIS_CORE).map(_whole, documents))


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


def _whole(report: tuple[str, Document, bool]) -> list[File]:
    return list(_rendered(*report, THIS_CORE))


def _rendered(stem: str, document: Document, pdf: bool, cores: Cores) -> Iterator[File]:
    page = [(f"{stem}.html", to_html(document).encode(errors="replace"))]
    if not pdf:
        return iter(page)
    from ilc_ops.reports.render.pdf import pdf_files

    return chain(page, pdf_files(stem, document, cores))

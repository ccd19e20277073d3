"""Reports, written from the published tables with no statistics of their own.

`kinds` build a `Document` from a `Round`, out of shared `parts`; `render` turns it into HTML or PDF.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ilc_ops.cores import Progress, unwatched

if TYPE_CHECKING:
    import polars as pl

    from ilc_ops.evaluation import Evaluation


def write_evaluation(
    evaluation: "Evaluation",
    folder: Path,
    pdf: bool = False,
    sent: Sequence["pl.DataFrame"] = (),
    progress: Progress = unwatched,
) -> Path:
    """Write an evaluation's tables and reports, and return the page to open.

    `sent` has the remarks in the laboratories' files, each with its `source_file`.
    """
    # Imported here, so that the terminal can use `numbers` without loading the renderers.
    from ilc_ops.reports import evaluated

    return evaluated.write(evaluation, folder, pdf, sent, progress)

"""Reports, written from the published tables with no statistics of their own.

`kinds` build a `Document` from a `Round`, out of shared `parts`; `render` turns it into HTML or PDF.
"""

from ilc_ops.reports.evaluated import write_evaluation

__all__ = ["write_evaluation"]

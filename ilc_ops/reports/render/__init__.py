"""A document as HTML and as PDF, and tables as a workbook."""

from pathlib import Path

TEMPLATES = Path(__file__).parents[1] / "templates"

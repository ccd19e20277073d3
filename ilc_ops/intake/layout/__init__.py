"""Cells to a layout: where a sheet's tables are, and what each row and column holds."""

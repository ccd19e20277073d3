"""Text to values: a table's entries become results, or faults with their place."""

"""How people write words, numbers and dates. Nothing here knows of files or tables."""

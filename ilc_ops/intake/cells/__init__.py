"""Bytes to cells: a file becomes sheets of text, with no meaning given to them."""

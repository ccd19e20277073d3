"""Blocks that several kinds of report share. Each function serves a whole round, and returns them by key."""

"""Precision against level, which the engine scores from and the history follows."""

"""Statistics as pure functions, each over all measurands at once.

What has a closed form is a polars expression. Iterations and order statistics run on NumPy arrays.
"""

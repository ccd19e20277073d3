"""A method's repeatability and reproducibility."""

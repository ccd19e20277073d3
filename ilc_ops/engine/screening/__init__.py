"""From results to cells, and the outlier tests on them."""

"""`python -m pipelines.cli` is `ilc`."""

from pipelines.cli import main

main()

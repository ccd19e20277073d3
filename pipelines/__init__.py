"""Dagster assets and the `ilc` command."""

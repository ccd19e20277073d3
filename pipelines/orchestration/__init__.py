"""Dagster's side: assets, jobs and the instance. No other folder imports Dagster."""

"""The incremental build of a release and its reports. It knows no Dagster."""

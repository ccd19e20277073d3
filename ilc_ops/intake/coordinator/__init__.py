"""The coordinator's own files: `scheme.toml` and the tables beside it."""

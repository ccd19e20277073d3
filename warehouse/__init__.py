"""The store: table contracts, the archive and ledger, Parquet releases and the DuckDB catalog."""

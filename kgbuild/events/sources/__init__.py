"""The kinds of source, each turned into event tables. `data_models.toml` describes those with known columns."""

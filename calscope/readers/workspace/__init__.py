"""lab.toml."""

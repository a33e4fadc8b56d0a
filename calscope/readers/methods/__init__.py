"""Method files."""

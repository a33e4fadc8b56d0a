"""The reference standards, as tables."""

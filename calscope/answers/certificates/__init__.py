"""The answers about certificates."""

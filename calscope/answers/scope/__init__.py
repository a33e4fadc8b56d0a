"""The answers about the stored scope."""

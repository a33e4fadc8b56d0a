"""The answers of the commands that need no workspace."""

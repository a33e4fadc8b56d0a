"""Answers from the files and values that are given, with no workspace and no server."""

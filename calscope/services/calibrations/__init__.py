"""Calibrations: from a file in the inbox to stored readings, results and correction functions."""

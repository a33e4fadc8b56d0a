"""The nightly run: its record, its stages and batches, and whom it tells."""

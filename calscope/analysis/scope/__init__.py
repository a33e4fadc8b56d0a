"""A scope of accreditation as plain values: our own revisions, and published ones."""

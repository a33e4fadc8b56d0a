"""Reference standards' files, and their suppliers' certificates."""

"""The best existing device (ILAC P14, 4.3), found in the laboratory's own readings."""

"""One calibration: its record, its readings in its method's units, and what they give."""

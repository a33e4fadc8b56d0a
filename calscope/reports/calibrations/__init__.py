"""A calibration's results and its correction function, as text and plots."""

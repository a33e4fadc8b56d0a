"""A calibration certificate as text, a PDF and XML."""

"""Calibration certificates: their orders, preparing and issuing them, and their register."""

"""The reasons for which a CMC may be too good, and so is provisional. They are stored."""

NO_DEVICE = "no-device"
ONE_CALIBRATION = "one-calibration"
EXPIRED = "standard-expired"
OUTSIDE = "standard-range"

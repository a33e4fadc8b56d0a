"""From a method and its readings to a CMC statement that never understates."""

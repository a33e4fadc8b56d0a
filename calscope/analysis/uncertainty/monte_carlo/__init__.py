"""The propagation of distributions by the Monte Carlo method (JCGM 101:2008)."""

"""An absolute Q against depth, from spectral ratios."""

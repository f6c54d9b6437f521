"""One-way extrapolation."""

"""The equation language, and plane-wave analysis."""

"""Planned Fourier transforms."""

"""Planned Fourier transforms."""

from qdevito.fft.plans import BACKENDS, aligned_zeros, plan, smooth_size

__all__ = ["BACKENDS", "aligned_zeros", "plan", "smooth_size"]

"""Planned Fourier transforms."""

from qdevito.fft.direct import direct_plans
from qdevito.fft.plans import BACKENDS, aligned_zeros, plan, smooth_size

__all__ = ["BACKENDS", "aligned_zeros", "direct_plans", "plan", "smooth_size"]

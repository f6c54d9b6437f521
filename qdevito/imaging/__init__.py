"""Migration: reverse-time, least-squares and one-way, with imaging conditions and gathers."""

from qdevito.imaging.migration import migrate

__all__ = ["migrate"]

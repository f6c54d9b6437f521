"""Least-squares reverse-time migration."""

"""Reverse-time migration."""

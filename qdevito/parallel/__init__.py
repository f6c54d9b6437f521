"""Shots as tasks."""

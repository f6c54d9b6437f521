"""Bridges to Devito and PyTorch. Each is loaded only when it is used."""

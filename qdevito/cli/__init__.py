"""The `qdevito` command. It imports the numerical libraries only once a command needs them."""

from qdevito.cli.exits import main

__all__ = ["main"]

"""`python -m qdevito.cli` is `qdevito`."""

from qdevito.cli import main

if __name__ == "__main__":
    main()

"""Programs written for version 0.1 import these from here. They live in `qdevito.verification`."""

from qdevito.verification import Analysis, Check, Taylor, Verification, analyse, dot_test, taylor_test, verify

__all__ = ["Analysis", "Check", "Taylor", "Verification", "analyse", "dot_test", "taylor_test", "verify"]

"""Checks of any equation: its plane waves, its derivatives, its stability and its measured physics."""

from qdevito.verification.analysis import Analysis, analyse
from qdevito.verification.derivatives import Taylor, dot_test, taylor_test
from qdevito.verification.report import Check, Verification
from qdevito.verification.suite import verify

__all__ = ["Analysis", "Check", "Taylor", "Verification", "analyse", "dot_test", "taylor_test", "verify"]

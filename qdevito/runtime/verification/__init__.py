"""Checks of any equation: its plane waves, its derivatives, its stability and its measured physics."""

from qdevito.runtime.verification.analysis import Analysis, analyse
from qdevito.runtime.verification.derivatives import Taylor, dot_test, taylor_test
from qdevito.runtime.verification.report import Check, Verification
from qdevito.runtime.verification.suite import verify

__all__ = ["Analysis", "Check", "Taylor", "Verification", "analyse", "dot_test", "taylor_test", "verify"]

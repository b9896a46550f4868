"""The checker. It reads a problem's data and a result, and shares no code with any solver."""

from tollopt.verify.checker import check
from tollopt.verify.verdict import Check

__all__ = ["Check", "check"]

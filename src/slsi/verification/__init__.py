"""Scores of a forecast against analyses."""

from slsi.verification.comparison import verify

__all__ = ["verify"]

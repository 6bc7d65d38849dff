"""Saved results as a page that works offline, and as figures for a paper."""

from testbed.report.writing import write_figures, write_report

__all__ = ["write_figures", "write_report"]

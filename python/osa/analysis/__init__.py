"""Comparisons, fits, plots and reports."""

"""Slot-level simulation, comparison, plots and reports."""

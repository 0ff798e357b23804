"""Scenarios, traces, recordings, power logs and run logs."""

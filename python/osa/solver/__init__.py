"""Exact values, the genie, the stationary table and the upper bound."""

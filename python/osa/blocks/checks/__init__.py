"""Reads a flowgraph's wiring as it starts, refuses mistakes, and watches for stalls."""

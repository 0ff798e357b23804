"""Thin GNU Radio blocks: ports and messages, no mathematics."""

"""The Python side of a native gate."""

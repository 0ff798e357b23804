"""A scenario's tables, with their defaults and ranges."""

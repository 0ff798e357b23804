"""The user's data at both ends of a link."""
